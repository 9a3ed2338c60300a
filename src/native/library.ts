/** A library or element that is not installed. The message names the package that has it. */
export class MissingPackageError extends Error {
  override name = "MissingPackageError";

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
      return (opened ??= Deno.dlopen(file, table)).symbols;
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) throw cause;
      const tooOld = /undefined symbol/.test(String(cause));
      throw new MissingPackageError(tooOld ? `a recent enough ${file}` : file, packageName, { cause });
    }
  };
}
