import { CommentForm } from '../actions/issue.tsx';
import { useList } from '../client/views.ts';
import { Loaded, Panel } from '../parts/layout.tsx';
import { Markdown } from '../parts/markdown.tsx';
import { Ref } from '../parts/text.tsx';
import { When } from '../parts/time.tsx';

export function Comments({ issue, wakes }: { issue: string; wakes: string | null }) {
  const view = useList('comments', { issue });
  return (
    <Panel title="Comments" total={view.data?.length ?? 0}>
      {view.before && (
        <p class="padded soft">
          For older ones: <code>reeve get comments --issue {issue} --all</code>
        </p>
      )}
      <Loaded view={view}>
        {(comments) => (
          <ol class="comments">
            {comments.map(({ id, author, authorKind, runId, body, createdAt }) => (
              <li key={id}>
                <span class={`avatar ${authorKind}`} aria-hidden="true">
                  {[...author][0]}
                </span>
                <div>
                  <p class="meta">
                    <strong>{author}</strong>
                    {authorKind !== author && <span>{authorKind}</span>}
                    <Ref to="runs" name={runId} />
                    <When at={createdAt} />
                  </p>
                  {authorKind === 'reeve' ? <p class="prose">{body}</p> : <Markdown text={body} />}
                </div>
              </li>
            ))}
          </ol>
        )}
      </Loaded>
      <CommentForm issue={issue} wakes={wakes} />
    </Panel>
  );
}
