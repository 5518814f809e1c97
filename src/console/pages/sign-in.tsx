import { fieldsOf } from '../actions/controls.tsx';
import { signIn } from '../client/credential.ts';
import { Icon } from '../parts/icon.tsx';

export function SignInPage({ wasRefused }: { wasRefused: boolean }) {
  return (
    <main class="sign-in">
      <form
        class="panel"
        onSubmit={(event) => {
          event.preventDefault();
          signIn(fieldsOf(event.currentTarget).token ?? '');
        }}
      >
        <span class="brand">
          <Icon name="mark" />
        </span>
        <h1>Sign in to Reeve</h1>
        <p class="soft">
          Open the link that <code>reeve console</code> or <code>reeve reconcile --listen</code> printed, or
          paste it here.
        </p>
        <label class="field">
          <span>Token or link</span>
          <input name="token" type="password" autocomplete="current-password" required autofocus />
        </label>
        {wasRefused && (
          <p class="callout bad" role="alert">
            That token was refused. Use the link that this server printed.
          </p>
        )}
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
