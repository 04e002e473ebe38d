"""Completion scripts, and the answers to them. Importing this registers both with click.

click's own scripts and answers change between its releases, and an installed script must go
on working after an upgrade. Each answer is a line `type,value`; zsh and fish get a tab and a
description after it.
"""

import os
import shlex

from click.shell_completion import CompletionItem, ShellComplete, add_completion_class

SCRIPTS = {
    "bash": r"""# bash completion for gaslib
_gaslib() {
    local line=${COMP_LINE:0:COMP_POINT} type value
    # bash splits words at = and :, so it replaces only what follows the last of them.
    local word=${line##*[[:space:]]}
    local kept=${word%"$2"}
    [[ $kept == --*= && $kept != *=*= ]] && kept=
    [[ $kept == --*=* ]] && kept=${kept#*=}
    COMPREPLY=()
    while IFS=, read -r type value; do
        case $type in
            file) compopt -o default ;;
            dir) compopt -o dirnames ;;
            plain) COMPREPLY+=("${value#"$kept"}") ;;
        esac
    done < <(COMP_WORDS=$line _GASLIB_COMPLETE=bash_complete "$1" 2>/dev/null)
    if [[ ${COMPREPLY[0]-} == *= ]]; then compopt -o nospace; fi
}
complete -F _gaslib gaslib
""",
    "zsh": r"""#compdef gaslib
_gaslib() {
    local line type value
    local -a described open
    for line in "${(@f)$(COMP_WORDS="${words[1,CURRENT]}" \
            _GASLIB_COMPLETE=zsh_complete $words[1] 2>/dev/null)}"; do
        type=${line%%,*} value=${line#*,}
        case $type:$value in
            file:*) compset -P '--[^=]#='; _files; return ;;
            dir:*) compset -P '--[^=]#='; _files -/; return ;;
            plain:*=) open+=("$value") ;;
            plain:*) described+=("${${value//:/\\:}/$'\t'/:}") ;;
        esac
    done
    [[ $PREFIX == --*=* ]] && compset -P 1 '*='
    (( $#open )) && compadd -S '' -a open
    _describe gaslib described
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then
    _gaslib "$@"
else
    compdef _gaslib gaslib
fi
""",
    "fish": r"""# fish completion for gaslib
function __gaslib_complete
    set -l token (commandline -ct)
    set -l option (string match -r -- '^--[^=]*=' "$token"; or echo)
    for line in (COMP_WORDS=(commandline -cp) _GASLIB_COMPLETE=fish_complete gaslib 2>/dev/null)
        set -l parts (string split -m 1 , -- $line)
        switch $parts[1]
            case file
                __fish_complete_path "$token"
            case dir
                __fish_complete_directories "$token"
            case plain
                printf '%s%s\n' "$option" $parts[2]
        end
    end
end
complete --command gaslib --no-files --arguments '(__gaslib_complete)'
""",
}


class _ShellCompletion(ShellComplete):
    def source(self) -> str:
        return SCRIPTS[self.name]

    def get_completion_args(self) -> tuple[list[str], str]:
        """COMP_WORDS is the command line up to the cursor."""
        line = os.environ.get("COMP_WORDS", "")
        words = _split(line)
        if line[-1:].isspace() or os.environ.get("COMP_CWORD") == str(len(words)):
            words.append("")
        return words[1:-1], words[-1] if len(words) > 1 else ""

    def format_completion(self, item: CompletionItem) -> str:
        described = f"\t{' '.join(item.help.split())}" if item.help and self.name != "bash" else ""
        return f"{item.type},{item.value}{described}"


def _split(line: str) -> list[str]:
    for closing_quote in ("", '"', "'"):
        try:
            return shlex.split(line + closing_quote)
        except ValueError:
            continue
    return line.split()


for _shell in SCRIPTS:
    add_completion_class(type(_shell, (_ShellCompletion,), {"name": _shell}))
