#!/usr/bin/env node
import fs from 'node:fs';
// Mock model server for driving real agent CLIs without model access. No dependencies, Node >= 20.
//
// Usage:  node mock-model.mjs [port]          (default 8787; 0 = any free port; binds 127.0.0.1 only)
//         MOCK_LOG=requests.jsonl ...         appends one summary line per request
//         MOCK_DUMP=dir ...                   also saves each request body as dir/<n>.json
// Prints "listening <port>" on stdout when ready.
//
// Speaks:  POST .../messages          Anthropic Messages   (claude)
//          POST .../responses         OpenAI Responses     (codex)
//          POST .../chat/completions  OpenAI chat          (opencode, pi, openclaw)
//
// The prompt scripts the reply. The directives of the newest user message that has any are played in order:
//   (none) or MOCK:OK          text "MOCK_REPLY prompts=<n>"; n = user messages holding a directive,
//                              so n > 1 proves that a resumed session carried its history
//   MOCK:STATUS:<code>         that HTTP error, every time (400, 401, 429, 500, 529 ...)
//   MOCK:STATUS:429:<seconds>  the same with a retry-after header
//   MOCK:TOOL:<name>:<b64url>  one call of the offered tool whose name equals, or else ends in, <name>, with
//                              base64url-encoded JSON arguments; if it is the last, then text "TOOL_RESULT <what came back>"
//   MOCK:LOOP:<name>:<b64url>  that call again on every request, 12 times at most (for turn limits)
//   MOCK:LIMIT:<unix seconds>  until then a subscription's usage limit that states that reset, and then as OK
//   MOCK:INSTEAD               drops the directives before it (for feedback, which follows the task in a prompt)
//   MOCK:HANG                  no answer for 120 s (for timeouts and signals)
// In arguments, $WORKSPACE stands for the path that Reeve's own prompt gives after "Workspace: ". Without one it is a 400.
// Every successful request reports 100 fresh input, 40 cached input and 10 output tokens.
import http from 'node:http';

const DIRECTIVE = /MOCK:(OK|HANG|LIMIT|STATUS|TOOL|LOOP)(?::([\w.-]+))?(?::([\w-]+))?/g;
const textOf = (c) =>
  typeof c === 'string' ? c : Array.isArray(c) ? c.map((p) => p.text ?? '').join('\n') : '';
let requests = 0;

// Flattens any of the three request formats into [{ user } | { result }].
function history(body) {
  const items = body.messages ?? body.input ?? [];
  if (typeof items === 'string') return [{ user: items }];
  return items.flatMap((m) => {
    if (m.role === 'tool') return [{ result: textOf(m.content) }];
    if (/_call_output$/.test(m.type ?? '')) return [{ result: textOf(m.output) }];
    if (m.role !== 'user') return [];
    if (!Array.isArray(m.content)) return [{ user: textOf(m.content) }];
    return m.content.map((p) =>
      p.type === 'tool_result' ? { result: textOf(p.content) } : { user: p.text ?? '' },
    );
  });
}

// Codex groups an MCP server's tools as { type: "namespace", name, tools: [...] }.
const offeredTools = (body) =>
  (body.tools ?? []).flatMap((t) =>
    t.type === 'namespace'
      ? t.tools.map((u) => ({ name: u.name, namespace: t.name }))
      : [{ name: t.name ?? t.function?.name ?? t.type }],
  );

function plan(body) {
  const items = history(body);
  const scripted = items.filter((i) => i.user?.match(DIRECTIVE));
  const last = scripted.at(-1);
  const directives = last ? [...last.user.split('MOCK:INSTEAD').at(-1).matchAll(DIRECTIVE)] : [];
  const results = items.slice(items.indexOf(last)).filter((i) => 'result' in i);
  const [, kind = 'OK', a, b] = directives[results.length] ?? directives.at(-1) ?? [];
  if (kind === 'HANG') return { hang: true };
  if (kind === 'STATUS') return { status: Number(a), retryAfter: b };
  if (kind === 'LIMIT' && Date.now() < a * 1000) return { status: 429, resetsAt: Number(a) };
  const tools = offeredTools(body);
  if (kind === 'OK' || kind === 'LIMIT' || tools.length === 0)
    return { text: `MOCK_REPLY prompts=${scripted.length}` };
  if (results.length >= (kind === 'LOOP' ? 12 : directives.length))
    return { text: `TOOL_RESULT ${results.at(-1).result.slice(0, 400)}` };
  const tool = tools.find((t) => t.name === a) ?? tools.find((t) => t.name.endsWith(a));
  if (!tool) return { text: `NO_SUCH_TOOL ${a}` };
  const args = b ? Buffer.from(b, 'base64url').toString() : '{}';
  return { tool, args: args.replaceAll('$WORKSPACE', () => workspaceIn(last.user)) };
}

function workspaceIn(prompt) {
  const [, path] = /Workspace: (.+)$/m.exec(prompt) ?? [];
  if (!path) throw new Error('the prompt names no workspace');
  return JSON.stringify(path).slice(1, -1);
}

function json(res, status, value, headers) {
  res.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(value));
}

function sse(res, events) {
  res.writeHead(200, { 'content-type': 'text/event-stream' });
  for (const e of events) {
    res.write(
      `${e.type ? `event: ${e.type}\n` : ''}data: ${typeof e === 'string' ? e : JSON.stringify(e)}\n\n`,
    );
  }
  res.end();
}

function anthropic(res, body, p, id) {
  const usage = {
    input_tokens: 100,
    cache_read_input_tokens: 40,
    cache_creation_input_tokens: 0,
    output_tokens: 10,
  };
  const block = p.tool
    ? { type: 'tool_use', id: `toolu_${id}`, name: p.tool.name, input: JSON.parse(p.args) }
    : { type: 'text', text: p.text };
  const stop_reason = p.tool ? 'tool_use' : 'end_turn';
  const message = {
    id: `msg_${id}`,
    type: 'message',
    role: 'assistant',
    model: body.model,
    stop_sequence: null,
  };
  if (!body.stream) return json(res, 200, { ...message, content: [block], stop_reason, usage });
  sse(res, [
    {
      type: 'message_start',
      message: { ...message, content: [], stop_reason: null, usage: { ...usage, output_tokens: 1 } },
    },
    {
      type: 'content_block_start',
      index: 0,
      content_block: { ...block, ...(p.tool ? { input: {} } : { text: '' }) },
    },
    {
      type: 'content_block_delta',
      index: 0,
      delta: p.tool
        ? { type: 'input_json_delta', partial_json: p.args }
        : { type: 'text_delta', text: p.text },
    },
    { type: 'content_block_stop', index: 0 },
    { type: 'message_delta', delta: { stop_reason, stop_sequence: null }, usage: { output_tokens: 10 } },
    { type: 'message_stop' },
  ]);
}

function responses(res, _body, p, id) {
  const item = p.tool
    ? {
        type: 'function_call',
        id: `fc_${id}`,
        call_id: `call_${id}`,
        ...p.tool,
        arguments: p.args,
        status: 'completed',
      }
    : {
        type: 'message',
        id: `msg_${id}`,
        role: 'assistant',
        status: 'completed',
        content: [{ type: 'output_text', text: p.text, annotations: [] }],
      };
  const usage = {
    input_tokens: 140,
    input_tokens_details: { cached_tokens: 40 },
    output_tokens: 10,
    output_tokens_details: { reasoning_tokens: 0 },
    total_tokens: 150,
  };
  sse(res, [
    { type: 'response.created', response: { id: `resp_${id}` } },
    { type: 'response.output_item.done', output_index: 0, item },
    {
      type: 'response.completed',
      response: { id: `resp_${id}`, status: 'completed', output: [item], usage },
    },
  ]);
}

function chat(res, body, p, id) {
  const usage = {
    prompt_tokens: 140,
    prompt_tokens_details: { cached_tokens: 40 },
    completion_tokens: 10,
    total_tokens: 150,
  };
  const message = p.tool
    ? {
        role: 'assistant',
        tool_calls: [
          {
            index: 0,
            id: `call_${id}`,
            type: 'function',
            function: { name: p.tool.name, arguments: p.args },
          },
        ],
      }
    : { role: 'assistant', content: p.text };
  const finish_reason = p.tool ? 'tool_calls' : 'stop';
  const base = { id: `chatcmpl-${id}`, object: 'chat.completion.chunk', created: 1, model: body.model };
  if (!body.stream)
    return json(res, 200, {
      ...base,
      object: 'chat.completion',
      choices: [{ index: 0, message, finish_reason }],
      usage,
    });
  sse(res, [
    { ...base, choices: [{ index: 0, delta: message, finish_reason: null }] },
    { ...base, choices: [{ index: 0, delta: {}, finish_reason }], usage },
    '[DONE]',
  ]);
}

function usageLimit(res, protocol, resetsAt) {
  const message = 'mock: allowance used up';
  if (protocol !== anthropic)
    return json(res, 429, {
      error: { type: 'usage_limit_reached', message, plan_type: 'plus', resets_at: resetsAt },
    });
  json(
    res,
    429,
    { type: 'error', error: { type: 'rate_limit_error', message } },
    {
      'anthropic-ratelimit-unified-status': 'rejected',
      'anthropic-ratelimit-unified-reset': resetsAt,
      'anthropic-ratelimit-unified-representative-claim': 'five_hour',
    },
  );
}

const ROUTES = [
  [/\/messages$/, anthropic],
  [/\/responses$/, responses],
  [/\/chat\/completions$/, chat],
];
const ERRORS = {
  400: ['invalid_request_error', 'mock: bad request'],
  401: ['authentication_error', 'mock: invalid api key'],
  429: ['rate_limit_error', 'mock: rate limit exceeded'],
  529: ['overloaded_error', 'mock: Overloaded'],
};

const server = http.createServer(async (req, res) => {
  const n = ++requests;
  try {
    const chunks = [];
    for await (const chunk of req) chunks.push(chunk);
    const raw = Buffer.concat(chunks).toString();
    const path = req.url.split('?')[0];
    const answer = req.method === 'POST' && ROUTES.find(([re]) => re.test(path))?.[1];
    const body = answer ? JSON.parse(raw) : {};
    const p = answer ? plan(body) : { status: 404 };
    if (process.env.MOCK_DUMP && raw) fs.writeFileSync(`${process.env.MOCK_DUMP}/${n}.json`, raw);
    if (process.env.MOCK_LOG) {
      const tools = offeredTools(body).map((t) => (t.namespace ? `${t.namespace}/${t.name}` : t.name));
      const line = {
        n,
        t: Date.now(),
        method: req.method,
        url: req.url,
        model: body.model,
        stream: body.stream,
        tools,
        plan: p,
      };
      fs.appendFileSync(process.env.MOCK_LOG, `${JSON.stringify(line)}\n`);
    }
    if (p.hang) return void setTimeout(() => res.destroy(), 120_000).unref();
    if (!p.status) return answer(res, body, p, `mock${Date.now().toString(36)}${n}`);
    if (p.resetsAt) return usageLimit(res, answer, p.resetsAt);
    const [type, message] = ERRORS[p.status] ?? ['api_error', `mock: status ${p.status}`];
    json(
      res,
      p.status,
      { type: 'error', error: { type, message } },
      p.retryAfter && { 'retry-after': p.retryAfter },
    );
  } catch (error) {
    json(res, 400, {
      type: 'error',
      error: { type: 'invalid_request_error', message: `mock: ${error.message}` },
    });
  }
});
server.listen(Number(process.argv[2] ?? 8787), '127.0.0.1', () =>
  console.log(`listening ${server.address().port}`),
);
