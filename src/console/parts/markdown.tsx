import { Lexer, type MarkedToken, type Token, type Tokens } from 'marked';
import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';

/** Some text takes a parser quadratic time, so a longer one is shown as it was written. */
const MAX_MARKDOWN_LENGTH = 20_000;

/** An agent's or a person's words. The library only parses: no HTML is made, so whatever is not an element below is text. */
export function Markdown({ text, class: more = '' }: { text: string; class?: string }) {
  const content = useMemo(() => rendered(text), [text]);
  return <div class={`markdown ${more}`}>{content ?? <p class="prose">{text}</p>}</div>;
}

function rendered(text: string): ComponentChildren {
  try {
    return text.length > MAX_MARKDOWN_LENGTH ? null : all(Lexer.lex(text, { gfm: true, breaks: true }));
  } catch {
    // It is nested deeper than the stack.
    return null;
  }
}

/** A link to another site. Any address but a web or mail one leaves only its text. */
export function Outside({ to, children }: { to: string; children: ComponentChildren }) {
  if (!/^(https?:\/\/|mailto:)/i.test(to)) return <>{children}</>;
  return (
    <a href={to} title={to} target="_blank" rel="noreferrer noopener">
      {children}
    </a>
  );
}

function all(tokens: Token[]): ComponentChildren {
  return (tokens as MarkedToken[]).map(one);
}

function one(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case 'space':
    case 'def':
      return null;
    case 'paragraph':
      return <p>{all(token.tokens)}</p>;
    case 'heading':
      return <h3>{all(token.tokens)}</h3>;
    case 'blockquote':
      return <blockquote>{all(token.tokens)}</blockquote>;
    case 'code':
      return <pre>{token.text}</pre>;
    case 'list': {
      const items = token.items.map((item, at) => <li key={at}>{all(item.tokens)}</li>);
      return token.ordered ? <ol start={Number(token.start)}>{items}</ol> : <ul>{items}</ul>;
    }
    case 'checkbox':
      return token.checked ? '☑ ' : '☐ ';
    case 'table':
      return <Grid {...token} />;
    case 'hr':
      return <hr />;
    case 'br':
      return <br />;
    case 'strong':
      return <strong>{all(token.tokens)}</strong>;
    case 'em':
      return <em>{all(token.tokens)}</em>;
    case 'del':
      return <del>{all(token.tokens)}</del>;
    case 'codespan':
      return <code>{token.text}</code>;
    case 'link':
      return <Outside to={token.href}>{all(token.tokens)}</Outside>;
    // To load it would tell its server who is reading, and whatever the agent put in its address.
    case 'image':
      return <Outside to={token.href}>Image: {token.text || token.href}</Outside>;
    case 'text':
      return token.tokens ? all(token.tokens) : token.text;
    case 'escape':
      return token.text;
    case 'html':
      return token.block ? <p class="prose">{token.raw.trimEnd()}</p> : token.raw;
    default:
      return token.raw;
  }
}

function Grid({ header, rows }: Tokens.Table) {
  return (
    <table>
      <thead>
        <tr>
          {header.map((cell, at) => (
            <th key={at}>{all(cell.tokens)}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, line) => (
          <tr key={line}>
            {row.map((cell, at) => (
              <td key={at}>{all(cell.tokens)}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
