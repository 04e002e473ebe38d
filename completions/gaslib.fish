# fish completion for gaslib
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
