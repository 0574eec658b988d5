#include <cstdint>

#include "tests/fuzz/fuzz_target.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// The seeds include every input that once broke a reader. The target aborts on a fault.
TEST(FuzzSeedsTest, NoSeedNorAnyStartOfOneBreaksAReader) {
  size_t seeds = 0;
  testing::internal::CaptureStderr();
  for (const auto& entry : std::filesystem::directory_iterator(FEDMC_TESTS_DIR "/fuzz/seeds")) {
    const std::string bytes = ReadFile(entry.path()).value();
    for (size_t size = 0; size <= bytes.size(); ++size) {
      EXPECT_EQ(LLVMFuzzerTestOneInput(reinterpret_cast<const uint8_t*>(bytes.data()), size), 0);
    }
    ++seeds;
  }
  testing::internal::GetCapturedStderr();
  EXPECT_GE(seeds, 8U);
}

}  // namespace
}  // namespace fedmc
