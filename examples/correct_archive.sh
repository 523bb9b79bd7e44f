#!/bin/sh
# Correct every ENVI and GeoTIFF image under ARCHIVE into the same layout under OUT.
# Finished outputs are skipped, so the loop can be run again after an interruption.
set -eu

if [ $# -lt 2 ] || [ ! -d "$1" ]; then
    echo "usage: $0 ARCHIVE OUT [flags of quac correct]" >&2
    exit 2
fi
mkdir -p -- "$2"
archive=$(CDPATH='' cd -- "$1" && pwd -P)
out=$(CDPATH='' cd -- "$2" && pwd -P)
shift 2
if [ "$archive" = "$out" ]; then
    echo "$0: OUT must be another folder than ARCHIVE" >&2
    exit 2
fi

find "$archive" -type f \( -iname '*.hdr' -o -iname '*.tif' -o -iname '*.tiff' \) | sort | {
    status=0
    while IFS= read -r image; do
        case $out in "$archive"/*) case $image in "$out"/*) continue ;; esac ;; esac  # OUT lies in ARCHIVE
        result=$out/${image#"$archive"/}
        [ -e "$result" ] && continue
        mkdir -p -- "$(dirname -- "$result")"
        quac correct "$image" "$result" "$@" </dev/null || status=1
    done
    exit $status
}
