"""The messages and stubs of `callcross.v1`, generated from auction.proto by the build."""
