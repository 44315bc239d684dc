# buf lint
# buf breaking --against protos/released.binpb
#
# At a release, record the contract that later versions must keep:
# buf build --exclude-source-info --output protos/released.binpb
version: v2
modules:
  - path: protos
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    - FILE
