/**
 * A GitHub Actions workflow that reviews the specs of each pull request. `folder` is `--repo`, from the top
 * of the repository. It installs Reeve from a place that a pull request's files have no say in.
 */
export function githubWorkflow(folder: string, specsPath: string): string {
  return `name: Reeve
on: pull_request
permissions:
  contents: read
jobs:
  review:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    env:
      REEVE_REPO: ${JSON.stringify(folder)}
      REEVE_PATH: ${JSON.stringify(specsPath)}
    steps:
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      # Before the checkout, so that nothing in the pull request can steer npm.
      - name: Install Reeve
        env:
          PACKAGE: \${{ vars.REEVE_PACKAGE }}
        run: npm install --global "\${PACKAGE:?Set the repository variable REEVE_PACKAGE to a Reeve tarball}"
      # This checks out the merge commit, whose first parent is the target branch.
      - uses: actions/checkout@v4
        with:
          fetch-depth: 2
          persist-credentials: false
      - run: reeve validate --strict --format github
      - run: reeve plan --base HEAD^1 --format markdown >> "$GITHUB_STEP_SUMMARY"
`;
}
