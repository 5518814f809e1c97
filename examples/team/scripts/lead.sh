#!/bin/sh
# Splits the issue on its first run, and puts the parts together on each later one.
set -eu
sections="features fixes"

if [ "$(reeve checkpoint)" = null ]; then
  # Creating a named child again changes nothing, so this is safe to repeat after a crash.
  for section in $sections; do
    reeve issue create "$section" --title "Write the $section section" --agent worker --blocks-parent
  done
  reeve checkpoint --state '"split"'
  exit
fi

# The last comment in the continuation summary is the reviewer's, and becomes the closing line.
if [ "$REEVE_WAKE_REASON" = issue_commented ]; then
  printf '%s\n' "$REEVE_CONTINUATION" | sed -n '$s/^- [^:]*: //p' > "$REEVE_WORKSPACE/closing"
fi

{
  printf '# Release notes\n\n'
  for section in $sections; do cat "out/$section.md"; done
  if [ -e "$REEVE_WORKSPACE/closing" ]; then cat "$REEVE_WORKSPACE/closing"; fi
} > out/release-notes.md
reeve issue review -m "The draft is in out/release-notes.md"
