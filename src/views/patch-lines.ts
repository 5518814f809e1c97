export interface PatchLine {
  kind: 'file' | 'header' | 'hunk' | 'added' | 'removed' | 'same';
  text: string;
}

/** Says what each line of a git patch is. Inside a hunk, one that starts with `---` is a removed line. */
export function patchLines(patch: string): PatchLine[] {
  let isInHunk = false;
  const kindOf = (text: string): PatchLine['kind'] => {
    if (text.startsWith('diff --git ') || text.startsWith('@@')) {
      isInHunk = text.startsWith('@@');
      return isInHunk ? 'hunk' : 'file';
    }
    if (!isInHunk) return 'header';
    return text.startsWith('+') ? 'added' : text.startsWith('-') ? 'removed' : 'same';
  };
  return patch
    .split('\n')
    .slice(0, -1)
    .map((text) => ({ kind: kindOf(text), text }));
}
