#!/bin/sh
# Runs the bundle in this file's folder, on the Deno beside it or else on the one that npm installed.
here=$(command -p readlink -f -- "$0") || exit
here=${here%/*}

deno=$here/runtime/camera-manager
above=$here
while [ ! -x "$deno" ]; do
  for deno in "$above"/node_modules/@deno/linux-*-glibc/deno "$above/node_modules/deno/deno"; do
    [ -x "$deno" ] && break 2
  done
  if [ -z "$above" ]; then
    echo "camera-manager: there is no Deno for $here; install it again, with npm's optional dependencies" >&2
    exit 1
  fi
  above=${above%/*}
done

# Without a cache of its own Deno uses none, rather than the user's. On a terminal it would complain of that.
export DENO_DIR="${CAMERA_MANAGER_CACHE_DIR:-/dev/null}/deno"
export DENO_LOG="${DENO_LOG:-warn,deno::cache=off}"
export DENO_NO_PACKAGE_JSON=1 DENO_NO_UPDATE_CHECK=1 DENO_DISABLE_NODE_SHIM=1
# Deno refuses to start for a user whose home is /dev/null.
[ -d "${HOME:-/}" ] || [ ! -e "$HOME" ] || HOME=/nonexistent
# GStreamer takes seconds to list its plugins if it has nowhere to keep the list.
if [ -w "${CAMERA_MANAGER_CACHE_DIR-}" ] && [ ! -w "${XDG_CACHE_HOME:-${HOME-}/.cache}" ]; then
  export GST_REGISTRY="${GST_REGISTRY:-$CAMERA_MANAGER_CACHE_DIR/gstreamer.bin}"
fi
exec "$deno" run @FLAGS@ "$here/bundle/main.mjs" "$@"
