/** The commands that end the wait for an approval. */
export function decideWith(approvalId: string): string {
  return `reeve approve ${approvalId}, or reeve reject ${approvalId}`;
}
