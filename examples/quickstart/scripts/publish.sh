# Copies the report to the site's folder. That folder does not exist until you make it, so this fails.
set -eu
if [ ! -d out/site ]; then
  echo "cannot publish: the folder out/site does not exist" >&2
  exit 1
fi
cp out/report.md out/site/index.md
echo "Published out/site/index.md"
