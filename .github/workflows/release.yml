# Pushing a tag such as v0.1.0 publishes that version to JSR and npm. Both take GitHub's OIDC token,
# so there is no secret to keep: name this repository in the JSR package's settings, and this
# workflow as the npm package's trusted publisher. npm offers that setting only once a package
# exists, so its first version is published by hand, with `npm publish`.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  verify:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci
      - name: The tag names the version in both manifests
        run: |
          test "$GITHUB_REF_NAME" = "v$(jq -r .version package.json)"
          test "$GITHUB_REF_NAME" = "v$(jq -r .version deno.json)"
      - run: npm run check
      - run: npm test
      - run: npm run check:package

  # Two jobs, so that one can be run again after the other has published.
  jsr:
    needs: verify
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci
      - run: node_modules/.bin/deno publish

  npm:
    needs: verify
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci
      - name: Name the repository, which npm's provenance must match
        run: npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: npm publish --provenance --access public
