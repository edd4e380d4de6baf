# Test every change, and publish main to GitHub Pages (Settings > Pages > Source: GitHub Actions).
name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # a test runs the tools of the first release
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: .ci/run
        env:
          CHROMIUM: google-chrome # on the runner already; Ubuntu's chromium is a snap
          BOOK_REPOSITORY: ${{ github.repository }} # for the Binder and Colab buttons
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: colab
          path: _build/colab

  # Colab opens only notebooks that are on GitHub. This branch is replaced at every push to main.
  colab:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-24.04
    concurrency: colab
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - run: git switch --orphan colab-notebooks
      - uses: actions/download-artifact@v8
        with:
          name: colab
      - run: |
          git add -- *.ipynb
          git -c user.name=github-actions -c user.email=github-actions@github.com \
            commit --message "Write the notebooks of $GITHUB_SHA"
          git push --force origin colab-notebooks

  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-24.04
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
