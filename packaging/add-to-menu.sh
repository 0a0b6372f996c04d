#!/bin/sh
# Adds the built program, where it now stands, to this user's application menu.
set -eu
folder=$(cd "$(dirname "$0")" && pwd)
menu="${XDG_DATA_HOME:-$HOME/.local/share}/applications"
mkdir -p "$menu"
escaped=$(printf '%s' "$folder" | sed 's/[&|\\]/\\&/g')
sed "s|FOLDER|$escaped|" "$folder/swallowscope.desktop" >"$menu/swallowscope.desktop"
