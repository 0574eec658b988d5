#include "node/input/data_command.h"

#include "tests/support/testing.h"

namespace fedmc {
namespace {

TEST(DataCommandTest, WhatItSaysLosesTheCommandsWordsAndKeepsTheCause) {
  EXPECT_EQ(WithoutWordsOf("mysql -ushop -pS3cret", "Access denied with s3cret, for 'shop'"),
            "Access denied with *** for ***");
  EXPECT_EQ(WithoutWordsOf("psql postgresql://a:open-sesame@db", "bad URI \"a:open-sesame@db\""),
            "bad URI ***");
  EXPECT_EQ(WithoutWordsOf("fetch --key Xy12", "GET /Xy12abc failed"), "GET *** failed");
}

TEST(DataCommandTest, MuchOnStderrDoesNotBlockItsOutput) {
  const StatusOr<File> output =
      RunDataCommand("head -c 300000 /dev/zero >&2; head -c 200001 /dev/zero", 60);
  ASSERT_OK(output.status());
  EXPECT_EQ(output->Size(), 200001U);
}

}  // namespace
}  // namespace fedmc
