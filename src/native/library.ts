/** A library or element that is not installed. The message names the package that has it. */
export class MissingPackageError extends Error {
  /** Always `MissingPackageError`. */
  override name = "MissingPackageError";

  /** Says that `what` is missing, and that the Debian package `packageName` has it. */
  constructor(what: string, readonly packageName: string, options?: ErrorOptions) {
    super(`${what} is not installed; run: sudo apt-get install ${packageName}`, options);
  }
}

/** Gives a function that opens a shared library on first use. It stays open, since its threads may outlive any owner. */
export function library<const S extends Deno.ForeignLibraryInterface>(
  file: string,
  packageName: string,
  table: S,
): () => Deno.DynamicLibrary<S>["symbols"] {
  let opened: Deno.DynamicLibrary<S> | undefined;
  return () => {
    try {
      opened ??= Deno.dlopen(file, table);
      return opened.symbols;
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) throw cause;
      // A library that opens when nothing is asked of it lacks one of the symbols.
      throw new MissingPackageError(canOpen(file) ? `a recent enough ${file}` : file, packageName, { cause });
    }
  };
}

function canOpen(file: string): boolean {
  try {
    Deno.dlopen(file, {}).close();
    return true;
  } catch {
    return false;
  }
}
