import type { Description } from '../../../views/describe/index.ts';
import { paint } from '../../output.ts';
import { renderTable } from '../../table.ts';
import { routineStatus, status, when } from '../cells.ts';
import { fields, inline, listSection, paragraphs, section } from '../layout.ts';

export function renderRoutine(routine: Description<'routine'>): string {
  const slots = routine.slots.map(({ at, outcome, issue }) => [when(at), status(outcome), issue]);
  return paragraphs(
    `${paint('bold', `Routine ${routine.name}`)}: ${inline(routineStatus(routine))}`,
    fields({
      'Next slot': when(routine.nextSlotAt),
      Schedule: routine.cron ? `${routine.cron} (${routine.timezone})` : 'none; its webhook fires it',
      Issue: routine.title,
      'Catch-up': routine.catchUp,
      Overlap: routine.overlap,
      File: routine.file,
    }),
    section('Recent slots', slots.length > 0 ? renderTable(['slot', 'outcome', 'issue'], slots) : ''),
    listSection('Open issues', 'issues', routine.openIssues),
  );
}
