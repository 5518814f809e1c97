import * as z from 'zod';
import { attendanceOf } from '../../views/attendance.ts';
import { costs } from '../../views/costs.ts';
import { DESCRIPTIONS, type DescribedKind } from '../../views/describe/index.ts';
import { issueGraph } from '../../views/graph.ts';
import { hasLiveHost } from '../../views/hosts.ts';
import { LISTS, type ListKind, PAGE_SIZE } from '../../views/lists.ts';
import { fleetStatus } from '../../views/status.ts';
import { name, wholeNumber } from '../parameters.ts';
import { API, type Route, route } from '../route.ts';
import { DESCRIBED } from '../shapes/descriptions.ts';
import { COSTS, GRAPH, STATUS } from '../shapes/index.ts';
import { ITEMS } from '../shapes/items.ts';

const MAX_PAGE_SIZE = 1000;

const view = { method: 'get', access: 'operator' } as const;

const listQuery = z.strictObject({
  issue: name.optional().describe('Only those of this issue.'),
  agent: name.optional().describe('Only those of this agent.'),
  status: name.optional().describe('Only those with this status, or one of several with commas between.'),
  limit: wholeNumber(1, MAX_PAGE_SIZE).default(PAGE_SIZE).describe('How many of the newest to give.'),
  before: wholeNumber(1).optional().describe('The X-Next-Before of the previous answer.'),
});

function list(kind: ListKind): Route {
  return route({
    ...view,
    path: `${API}/${kind}`,
    summary: `The newest ${kind}, oldest first.`,
    query: listQuery,
    answer: z.array(ITEMS[kind]),
    headers: {
      'X-Next-Before': 'The `before` that gives older ones. Absent on the last page.',
      Link: 'The same as a URL, with rel="next".',
    },
    async handle({ http, query, read, backend }) {
      const { items, before } = await read<{ items: object[]; before: number | null }>((db) =>
        LISTS[kind](db, query, backend.places),
      );
      if (before === null) return items;
      const next = new URLSearchParams({ ...http.req.query(), before: String(before) });
      http.header('x-next-before', String(before));
      http.header('link', `<${API}/${kind}?${next}>; rel="next"`);
      return items;
    },
  });
}

function one(kind: ListKind): Route {
  const noun = kind.replace(/s$/, '');
  const describe = Object.hasOwn(DESCRIPTIONS, noun) ? DESCRIPTIONS[noun as DescribedKind] : null;
  return {
    ...view,
    path: `${API}/${kind}/:name`,
    summary: describe ? `One ${noun} and what surrounds it, as \`reeve describe\` gives it.` : `One ${noun}.`,
    answer: describe ? DESCRIBED[noun as DescribedKind] : ITEMS[kind],
    handle: ({ name, read, backend: { places } }) =>
      read<object>(async (db) =>
        describe
          ? describe(db, name, places)
          : ((await LISTS[kind](db, { name }, places)).items[0] as object),
      ),
  };
}

export const VIEW_ROUTES: Route[] = [
  {
    ...view,
    path: `${API}/status`,
    summary: 'The revision, the live work and what needs a person.',
    answer: STATUS,
    handle: async ({ read, nudge, waits, backend }) => ({
      reconcilerLive: (await nudge()) || (await read(hasLiveHost)),
      ...(await read(async (db) =>
        fleetStatus(db, waits, await attendanceOf(db, backend.places), backend.places),
      )),
    }),
  },
  route({
    ...view,
    path: `${API}/costs`,
    summary: "Cost by day and agent, with this month's spend and limits.",
    query: z.strictObject({ days: wholeNumber(1, 366).default(30).describe('Days in UTC, up to today.') }),
    answer: COSTS,
    handle: ({ read, query }) => read((db) => costs(db, query.days)),
  }),
  route({
    ...view,
    path: `${API}/graph`,
    summary: 'Issues with their blocker and parent edges.',
    query: z.strictObject({ issue: name.optional().describe('Those around this one, not the open ones.') }),
    answer: GRAPH,
    handle: ({ read, query, backend }) => read((db) => issueGraph(db, query.issue, backend.places)),
  }),
  ...(Object.keys(LISTS) as ListKind[]).flatMap((kind) => [list(kind), one(kind)]),
];
