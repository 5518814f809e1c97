import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Refusal } from '../client/api.ts';
import { noteChange } from '../client/live.ts';
import { closeDialog, Dialog, openDialog } from '../parts/dialog.tsx';
import { announce } from '../parts/notice.tsx';

const UNHEARD =
  'The server did not answer, so this may or may not have been done. Look before you try again.';

type Look = 'primary' | 'danger' | undefined;

/** Performs one action at a time. `act` resolves to whether it was done. */
export function useAction(onFailure: (why: string) => void = (why) => announce(why, 'bad')) {
  const [isBusy, setBusy] = useState(false);
  async function act(perform: () => Promise<string>): Promise<boolean> {
    if (isBusy) return false;
    setBusy(true);
    try {
      announce(await perform(), 'good');
      return true;
    } catch (error) {
      onFailure(error instanceof Refusal ? error.message : UNHEARD);
      return false;
    } finally {
      setBusy(false);
      noteChange();
    }
  }
  return { isBusy, act };
}

export function ActionButton({
  label,
  look,
  perform,
}: {
  label: string;
  look?: Look;
  perform(): Promise<string>;
}) {
  const { isBusy, act } = useAction();
  return (
    <button type="button" class={look} aria-disabled={isBusy} onClick={() => act(perform)}>
      {label}
    </button>
  );
}

export function DialogButton({ label, look, children }: { label: string; look?: Look; children: VNode }) {
  return (
    <button type="button" class={look} aria-haspopup="dialog" onClick={() => openDialog(children)}>
      {label}
    </button>
  );
}

/** A form's fields by name. One that is blank or unticked is absent. */
export type Fields = Record<string, string | undefined>;

export function fieldsOf(form: HTMLFormElement): Fields {
  const entries = [...new FormData(form)].map(([name, value]) => [name, String(value)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value.trim() !== ''));
}

interface ConfirmProps {
  title: string;
  label: string;
  look?: Look;
  /** False until what the person must read first has loaded. */
  isReady?: boolean;
  perform(fields: Fields): Promise<string>;
  children: ComponentChildren;
}

/** Asks before acting. A refusal is shown in place, and what was typed stays. */
export function Confirm({ title, label, look = 'primary', isReady = true, perform, children }: ConfirmProps) {
  const [failure, setFailure] = useState<string | null>(null);
  const { isBusy, act } = useAction(setFailure);
  async function submit(form: HTMLFormElement) {
    if (await act(() => perform(fieldsOf(form)))) closeDialog();
  }
  return (
    <Dialog title={title}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void submit(event.currentTarget);
        }}
      >
        {children}
        {failure && (
          <p class="callout bad" role="alert">
            {failure}
          </p>
        )}
        <footer class="actions">
          <button type="button" onClick={closeDialog}>
            Back
          </button>
          <button type="submit" class={look} disabled={!isReady} aria-disabled={isBusy}>
            {label}
          </button>
        </footer>
      </form>
    </Dialog>
  );
}

export function TextField({
  label,
  name = 'message',
  required = false,
}: {
  label: string;
  name?: string;
  required?: boolean;
}) {
  return (
    <label class="field">
      <span>
        {label} {!required && <span class="faint">(optional)</span>}
      </span>
      <textarea name={name} rows={2} required={required} autofocus={required} />
    </label>
  );
}

interface ChoiceProps {
  name: string;
  /** Makes it one of several, of which one must be chosen. Without it, it is a tick box. */
  value?: string;
  label: string;
  children: ComponentChildren;
}

export function Choice({ name, value, label, children }: ChoiceProps) {
  return (
    <label class="choice">
      <input
        type={value ? 'radio' : 'checkbox'}
        name={name}
        value={value ?? 'on'}
        required={value !== undefined}
      />
      <span>
        <strong>{label}</strong>
        <span class="soft">{children}</span>
      </span>
    </label>
  );
}
