#include "common/wire/grpc_settings.h"

#include "tests/support/testing.h"

namespace fedmc {
namespace {

// The installed gRPC may be too old to act on the second, so no link can show it.
TEST(GrpcSettings, NoPingTimesOutBeforeAKeepaliveWould) {
  const std::map<std::string, int> arguments = SharedArguments(5);
  EXPECT_GE(arguments.at("grpc.keepalive_timeout_ms"), 10 * 60 * 1000);
  EXPECT_EQ(arguments.at("grpc.http2.ping_timeout_ms"), arguments.at("grpc.keepalive_timeout_ms"));
}

}  // namespace
}  // namespace fedmc
