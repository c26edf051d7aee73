# docs/deploying.md lists the CI/CD variables that this pipeline needs.
workflow:
  rules:
    - if: $CI_MERGE_REQUEST_IID
    # A branch with a merge request has its pipeline there.
    - if: $CI_COMMIT_BRANCH && $CI_OPEN_MERGE_REQUESTS
      when: never
    - if: $CI_COMMIT_BRANCH

stages: [check, build, release, staging, production]

default:
  image: node:24-bookworm
  interruptible: true
  cache:
    key:
      files: [package-lock.json]
    paths: [.npm/]
  before_script:
    - npm ci --cache .npm --prefer-offline

checks:
  stage: check
  script:
    - npm run lint
    - npm run typecheck
    - npm run check

# Many tests start a Dgraph of their own, such as those of the guards, which would crash it if they failed.
dgraph-binary:
  stage: check
  image: dgraph/dgraph:v25.3.8
  cache: []
  before_script: []
  variables:
    GIT_STRATEGY: none
  script:
    - mkdir -p .dgraph
    - cp "$(command -v dgraph)" .dgraph/dgraph
  artifacts:
    paths: [.dgraph/dgraph]
    expire_in: 1 week

test:
  stage: check
  needs: [dgraph-binary]
  # Dgraph is built on Ubuntu 24.04, whose C library is newer than bookworm's.
  image: node:24-trixie
  variables:
    # If the file is missing the tests fail. With PATH, they would be skipped.
    DGRAPH_BIN: $CI_PROJECT_DIR/.dgraph/dgraph
  script:
    - npm run ci:tools
    - npm test

.build:
  stage: build
  needs: []
  artifacts:
    paths: [.release/]
    # For so long can this pipeline be deployed, or rolled back to.
    expire_in: 90 days

build-worker:
  extends: .build
  script:
    - npm run release -- build-worker

# A static site has its gateway's address built in, so each environment gets its own build.
# The job names no environment: with a protected one, it would run only for those who may deploy there.
build-site:
  extends: .build
  parallel:
    matrix:
      - TARGET: [staging, production]
  script:
    # Set by the shell, because a project's variable of this name would outrank the job's.
    - export PUBLIC_GATEWAY_URL="$STAGING_GATEWAY_URL"
    - if [ "$TARGET" = production ]; then export PUBLIC_GATEWAY_URL="$PRODUCTION_GATEWAY_URL"; fi
    - npm run release -- build-site --env "$TARGET"

# Has no `needs`, so that it waits for the checks and the tests as well as the builds.
release:
  stage: release
  interruptible: false
  # Dgraph's binary is no part of a release, and expires sooner.
  dependencies: [build-worker, build-site]
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  variables:
    # The whole history lets Sentry list every commit since the last release.
    GIT_DEPTH: "0"
  script:
    - npm run release -- upload
  artifacts: !reference [.build, artifacts]

.deploy:
  interruptible: false
  resource_group: deploy
  dependencies: [release]
  script:
    - npm run release -- deploy --env "$CI_ENVIRONMENT_NAME"

staging:
  extends: .deploy
  stage: staging
  environment: staging
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH

production:
  extends: .deploy
  stage: production
  environment: production
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
      when: manual
      allow_failure: true
