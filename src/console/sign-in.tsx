import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { ClientError } from "../client/mod.ts";
import { capitalized } from "./format.ts";
import { signIn } from "./state/connection.ts";
import { reasonOf } from "./state/notices.ts";

/** Asks for the token. `reason` says why an earlier one no longer serves. */
export function SignIn({ reason }: { reason?: string }): JSX.Element {
  const [problem, setProblem] = useState(reason);
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    signIn(String(new FormData(event.currentTarget as HTMLFormElement).get("token")).trim()).catch((error) =>
      setProblem(error instanceof ClientError && error.status === 401 ? "That token is wrong." : reasonOf(error))
    );
  };
  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <img src="/console/icon.svg" alt="" width={56} height={56} />
        <h1>Camera Manager</h1>
        <p class="hint">
          Enter this drone's token. On its computer, <code>camera-manager token</code> prints it.
        </p>
        <label class="field">
          Token
          <input name="token" type="password" required autofocus autocomplete="current-password" />
        </label>
        {problem && <p class="trouble" role="alert">{capitalized(problem)}</p>}
        <button type="submit" class="primary whole">Connect</button>
      </form>
    </main>
  );
}
