import { sandbox } from '../support/index.ts';

/** A working clone with a bare remote beside it. Reeve is pointed at the remote, with its state in `../state`. */
export function withOrigin(onFinished) {
  const box = sandbox({ onFinished });
  const bare = box.path('../origin.git');
  box.git('init', '--quiet', '--bare', '--initial-branch=main', bare);
  box.git('remote', 'add', 'origin', bare);
  Object.assign(box.env, { REEVE_REPO: `file://${bare}`, REEVE_STATE: box.path('../state') });

  function push(files = {}) {
    const commit = box.commit(files);
    box.git('push', '--quiet', '--force', 'origin', 'HEAD');
    return commit;
  }
  const statuses = async () =>
    Object.fromEntries((await box.json('get issues')).map(({ name, status }) => [name, status]));
  /** What scripts have appended to `$HOME/log`. */
  const log = () => (box.exists('../log') ? box.read('../log').trim().split('\n') : []);
  return { ...box, bare, push, statuses, log };
}
