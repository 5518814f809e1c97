/** Splits `<Tool>` or `<Tool>/<remote name>`, the name of one tool in an MCP server's catalogue. */
export function splitToolName(name: string): { tool: string; remote: string | null } {
  const slash = name.indexOf('/');
  return slash < 0
    ? { tool: name, remote: null }
    : { tool: name.slice(0, slash), remote: name.slice(slash + 1) };
}

/** What `name` is called once the Tool `from` has become `to`. */
export function withToolRenamed(name: string, from: string, to: string): string {
  return splitToolName(name).tool === from ? to + name.slice(from.length) : name;
}
