import type { IssueGraph } from '../../views/graph.ts';
import { href, pathOf } from '../client/route.ts';
import { useView } from '../client/views.ts';
import { layOut, type Place } from '../graph-layout.ts';
import { Badge } from '../parts/badge.tsx';
import { Empty, Loaded, Panel } from '../parts/layout.tsx';
import { Assignee } from '../parts/records.tsx';

const NODE = { width: 208, height: 76 };
const PITCH = { x: 260, y: 96 };

/** How far down a node each kind of edge meets it, so that the two never overlap. */
const PORT_Y = { blocker: 32, parent: 56 };

export function Graph({ issue }: { issue: string | undefined }) {
  const view = useView<IssueGraph>(pathOf('graph', null, { issue }));
  return (
    <Panel title={issue ? `Around ${issue}` : 'Dependencies'} aside="Solid: blocks. Dashed: is part of.">
      <Loaded view={view}>
        {(graph) =>
          graph.edges.length > 0 ? (
            <Drawing graph={graph} centre={issue} />
          ) : (
            <Empty title="No dependencies">
              Open issues that have a <code>blockedBy</code> or a <code>parent</code> are drawn here.
            </Empty>
          )
        }
      </Loaded>
      {view.data?.truncated && (
        <p class="owned">This is part of the graph. Open an issue to see what is around it.</p>
      )}
    </Panel>
  );
}

function Drawing({ graph: { nodes, edges }, centre }: { graph: IssueGraph; centre: string | undefined }) {
  // Work flows to the right: a blocker comes before what it blocks, and a child before its parent.
  const links = edges.map((edge) =>
    edge.kind === 'parent' ? { ...edge, from: edge.to, to: edge.from } : edge,
  );
  const places = layOut(links);
  const cornerOf = (name: string) => corner(places.get(name) ?? { column: 0, row: 0 });
  const corners = [...places.values()].map(corner);
  const size = {
    width: `${Math.max(...corners.map(({ x }) => x)) + NODE.width}px`,
    height: `${Math.max(...corners.map(({ y }) => y)) + NODE.height}px`,
  };
  return (
    <div class="scroller">
      <div class="graph" style={size}>
        <svg aria-hidden="true">
          <marker
            id="arrow"
            viewBox="0 0 8 8"
            refX="8"
            refY="4"
            markerWidth="6"
            markerHeight="6"
            orient="auto"
          >
            <path d="M0 0 8 4 0 8Z" />
          </marker>
          {links.map(({ kind, from, to }) => (
            <path
              key={`${kind} ${from} ${to}`}
              class={kind}
              d={curve(cornerOf(from), cornerOf(to), PORT_Y[kind])}
              marker-end={kind === 'blocker' ? 'url(#arrow)' : undefined}
            />
          ))}
        </svg>
        {nodes
          .filter(({ name }) => places.has(name))
          .map((issue) => {
            const { x, y } = cornerOf(issue.name);
            const style = {
              left: `${x}px`,
              top: `${y}px`,
              width: `${NODE.width}px`,
              height: `${NODE.height}px`,
            };
            return (
              <div key={issue.name} class="node" style={style} aria-current={issue.name === centre} data-row>
                <a class="ref clamp-2" href={href('issues', issue.name)} title={issue.title}>
                  {issue.title}
                </a>
                <p class="meta">
                  <Badge status={issue.status} />
                  <span class="clamp">
                    <Assignee issue={issue} />
                  </span>
                </p>
              </div>
            );
          })}
      </div>
    </div>
  );
}

type Point = ReturnType<typeof corner>;

function corner({ column, row }: Place) {
  return { x: column * PITCH.x, y: row * PITCH.y };
}

/** It runs level until the last gap, and bends there. */
function curve(from: Point, to: Point, portY: number): string {
  const gap = PITCH.x - NODE.width;
  const [y1, y2] = [from.y + portY, to.y + portY];
  return `M${from.x + NODE.width} ${y1}H${to.x - gap}C${to.x - gap / 2} ${y1} ${to.x - gap / 2} ${y2} ${to.x - 8} ${y2}h8`;
}
