# Save as .github/workflows/gaslib.yml. Set the repository variable GASLIB_SOURCE to a wheel or
# git URL of gaslib-cli, and put the directory of your instances in place of demo/.
name: GasLib files
on: [push, pull_request]
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - name: Install
        run: pipx install "${{ vars.GASLIB_SOURCE }}"
      - name: Validate
        run: gaslib validate --strict --format github demo/
      - name: Balance
        run: gaslib balance-check --format text demo/
