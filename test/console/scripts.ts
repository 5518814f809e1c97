/** Shell for the agents of these tests, which need no model. */

const quoted = (value) => `'${JSON.stringify(value).replaceAll("'", `'\\''`)}'`;
const print = (value) => `printf '%s\\n' ${quoted(value)}`;

export const report = (op, input = {}) => `${print({ op, ...input })} >> "$REEVE_OUTBOX"`;
export const call = (tool, args) => `reeve call ${tool} --args ${quoted(args)}`;
export const waitFor = (file) => `until [ -e ${file} ]; do sleep 0.1; done`;

/** An adapter that runs `script` in place of Claude Code. `claude` has the lines that it may print. */
export const standIn = (script) => ({ type: 'claude_local', command: 'sh', args: ['-c', script] });

const says = (type, block) => print({ type, message: { content: [block] } });

export const claude = {
  text: (text) => says('assistant', { type: 'text', text }),
  tool: (name, input, content, isError = false) =>
    [
      says('assistant', { type: 'tool_use', id: name, name, input }),
      says('user', { type: 'tool_result', tool_use_id: name, content, is_error: isError }),
    ].join('\n'),
  result: (result, usd = 0) =>
    print({
      ...{ type: 'result', subtype: 'success', is_error: false, result, total_cost_usd: usd },
      session_id: '5b1f6c0e-7d42-4a39-9c58-2e8a41d7f3b6',
      usage: { input_tokens: 18_420, cache_read_input_tokens: 212_880, output_tokens: 3_915 },
    }),
};
