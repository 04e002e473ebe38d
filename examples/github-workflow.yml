# Save as .github/workflows/gaslib.yml. Set GASLIB_SOURCE below to a wheel or git URL of
# gaslib-cli, and put the directory of your instances in place of demo/. It stands in this file
# because pull requests from forks get no repository variables.
name: GasLib files
on: [push, pull_request]
env:
  GASLIB_SOURCE: ./vendor/gaslib-cli
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - name: Install
        run: pipx install "$GASLIB_SOURCE"
      - name: Validate
        run: gaslib validate --strict --format github demo/
      - name: Balance
        run: gaslib balance-check --format text demo/
