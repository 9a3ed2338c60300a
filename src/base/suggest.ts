/** `; did you mean "..."?` for the known word nearest to a misspelt one, or nothing if none is near. */
export function suggest(word: string, known: Iterable<string>): string {
  const plain = (text: string) => text.slice(0, 64).toLowerCase().replaceAll("-", "_");
  const typed = plain(word);
  let best: { name: string; distance: number } | undefined;
  for (const name of known) {
    const begun = typed.length >= 3 && (plain(name).startsWith(typed) || typed.startsWith(plain(name)));
    const distance = Math.min(editDistance(typed, plain(name)), begun ? 1.5 : Infinity);
    if (distance <= Math.max(1.5, typed.length / 3) && distance < (best?.distance ?? Infinity)) {
      best = { name, distance };
    }
  }
  return best ? `; did you mean "${best.name}"?` : "";
}

/** Two swapped neighbours count as one edit. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [row, above] = [[i], rows[i - 1]!];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = above[j - 1]! + Number(a[i - 1] !== b[j - 1]);
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, swapped ? rows[i - 2]![j - 2]! + 1 : Infinity);
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}
