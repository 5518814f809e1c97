#!/bin/sh
# Writes the section that its issue is named after.
set -eu
mkdir -p out
{
  printf '## %s\n\n' "$REEVE_ISSUE"
  sed 's/^/- /' "notes/$REEVE_ISSUE.txt"
  echo
} > "out/$REEVE_ISSUE.md"
