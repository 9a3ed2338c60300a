/** One test whose steps all run at once. It suits those that mostly wait, each on a server of its own. */
export function testSideBySide(name: string, steps: Record<string, () => Promise<void>>) {
  Deno.test(name, async (t) => {
    const running = Object.entries(steps).map(([name, step]) => [name, step()] as const);
    await Promise.allSettled(running.map(([, outcome]) => outcome));
    for (const [name, outcome] of running) await t.step(name, () => outcome);
  });
}
