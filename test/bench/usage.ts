// USER_HZ, which Linux fixes on both x86-64 and arm64.
const TICKS_PER_S = 100;

/** Starts a meter. Calling it gives the CPU that all the process's threads have used since, in percent of one core. */
export function meterCpu(pid: number): () => number {
  const startS = cpuSeconds(pid);
  const startMs = performance.now();
  return () => 100 * (cpuSeconds(pid) - startS) / ((performance.now() - startMs) / 1000);
}

/** Resident memory, in millions of bytes. */
export function residentMb(pid: number, field: "VmRSS" | "RssAnon" | "RssShmem" = "VmRSS"): number {
  const kibibytes = Deno.readTextFileSync(`/proc/${pid}/status`).match(`\n${field}:\\s*(\\d+)`)?.[1];
  return Number(kibibytes) * 1024 / 1e6;
}

function cpuSeconds(pid: number): number {
  const stat = Deno.readTextFileSync(`/proc/${pid}/stat`);
  // The process's name, in brackets, may hold spaces.
  const [user, system] = stat.slice(stat.lastIndexOf(")") + 2).split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / TICKS_PER_S;
}
