# Run by `go generate`. The plugins are the tools that go.mod pins.
version: v2
inputs:
  - directory: ../../../protos
managed:
  enabled: true
  override:
    - file_option: go_package
      value: example/callcrossv1
plugins:
  - local: [go, tool, protoc-gen-go]
    out: .
    opt: module=example
  - local: [go, tool, protoc-gen-go-grpc]
    out: .
    opt: module=example
