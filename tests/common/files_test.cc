#include <nlohmann/json.hpp>

#include "common/files/archive.h"
#include "common/files/catalogue.h"
#include "common/files/json_file.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::ElementsAre;

struct Example {
  double number = 0;
  bool flag = false;
  std::vector<std::string> texts;
  std::vector<Matrix> matrices;

  void Persist(Archive& archive) {
    archive.Field("number", number);
    archive.Field("flag", flag);
    archive.Field("texts", texts);
    archive.Field("matrices", matrices);
  }
  bool operator==(const Example&) const = default;
};

// Its fields stand in a fixed order.
constexpr Format kOrderedFormat{"model", 1};

class ArchiveTest : public testing::Test {
 protected:
  Status Save(Format format = kOrderedFormat) {
    return SaveArchive(folder / "file", format, [&](Archive& archive) { saved.Persist(archive); });
  }
  Status Load() {
    return LoadArchive(folder / "file", kOrderedFormat,
                       [&](Archive& archive) { loaded.Persist(archive); });
  }

  ScratchFolder folder;
  Example saved{0.1, true, {"", "a\nb"}, {Matrix(2, 1, {1, 2}), Matrix(3, 0)}};
  Example loaded;
};

TEST_F(ArchiveTest, ReadsBackWhatWasSaved) {
  ASSERT_OK(Save());
  ASSERT_OK(Load());
  EXPECT_EQ(loaded, saved);
}

TEST_F(ArchiveTest, NoticesEveryFlippedByteAndEveryCut) {
  ASSERT_OK(Save());
  const std::string whole = *ReadFile(folder / "file");
  for (size_t i = 0; i < whole.size(); ++i) {
    std::string flipped = whole;
    flipped[i] ^= 1;
    folder.Write("file", flipped);
    EXPECT_TRUE(FailsWith(Load(), "damaged")) << i;
    folder.Write("file", whole.substr(0, i));
    EXPECT_TRUE(FailsWith(Load(), "damaged")) << i;
  }
}

TEST_F(ArchiveTest, NamesANewerVersionAndAnotherFormat) {
  ASSERT_OK(Save({"model", 99}));
  EXPECT_TRUE(FailsWith(Load(), "format 99"));
  ASSERT_OK(Save(kCheckpointFormat));
  EXPECT_TRUE(FailsWith(Load(), "\"checkpoint\" file, not a model"));
}

TEST_F(ArchiveTest, NamedFieldsMayBeAddedMissingOrInAnotherOrder) {
  ASSERT_OK(SaveArchive(folder / "file", kJournalFormat, [&](Archive& archive) {
    archive.Field("texts", saved.texts);
    archive.Field("added", saved.matrices[0]);
    archive.Field("number", saved.number);
  }));
  Matrix missing;
  loaded.flag = true;
  ASSERT_OK(LoadArchive(folder / "file", kJournalFormat, [&](Archive& archive) {
    loaded.Persist(archive);
    archive.Field("missing", missing);
  }));
  saved.matrices.clear();
  EXPECT_EQ(loaded, saved);
  EXPECT_TRUE(missing.empty());
}

TEST(ReplacementFileTest, LeavesTheOldFileUnlessCommitted) {
  const ScratchFolder folder;
  const Path path = folder.Write("file", "old");
  ASSERT_OK(ReplacementFile::Open(path)->file().Write("new"));
  EXPECT_EQ(*ReadFile(path), "old");
  EXPECT_FALSE(Exists(folder / "file.partial"));
}

TEST(JsonLinesTest, AHalfWrittenLineIsIgnoredAndThenReplaced) {
  const ScratchFolder folder;
  const Path path = folder.Write("log", "{\"format_version\":1,\"n\":1}\n{\"format_ver");
  EXPECT_EQ(ReadJsonLines(path)->size(), 1U);
  ASSERT_OK(JsonLinesWriter::Open(path)->Append({{"n", 2}}));
  EXPECT_EQ(ReadJsonLines(path)->at(1)["n"], 2);
}

TEST(JsonLinesTest, NamesADamagedLine) {
  const ScratchFolder folder;
  EXPECT_TRUE(FailsWith(ReadJsonLines(folder.Write("log", "{\"format_version\":1}\nx\n")).status(),
                        "line 2"));
}

TEST(CatalogueTest, ReadsACountOrAFileAsWindowsSavesIt) {
  const ScratchFolder folder;
  EXPECT_THAT(*LoadCatalogue("3"), ElementsAre("1", "2", "3"));
  EXPECT_THAT(*LoadCatalogue(folder.Write("rows",
                                          "\xEF\xBB\xBF"
                                          "007\r\n\r\n a b \r\nNA")),
              ElementsAre("007", "a b", "NA"));
  EXPECT_THAT(*LoadCatalogue(folder.Write("rows", "Zo\xEB\n")), ElementsAre("Zoë"));
}

TEST(CatalogueTest, AwkwardIdsSurviveARoundTrip) {
  const ScratchFolder folder;
  const Ids ids{" a", "b\"c", "\"", "d\ne", "f,g"};
  EXPECT_EQ(*LoadCatalogue(folder.Write("rows", CatalogueText(ids))), ids);
}

TEST(CatalogueTest, RefusesRepeatsEmptinessAndHugeCounts) {
  const ScratchFolder folder;
  EXPECT_TRUE(FailsWith(LoadCatalogue(folder.Write("rows", "a\nb\na\n")).status(),
                        "\"a\" is listed twice"));
  EXPECT_TRUE(FailsWith(LoadCatalogue(folder.Write("rows", "\n")).status(), "no row ids"));
  EXPECT_TRUE(
      FailsWith(LoadCatalogue(folder.Write("rows", "a,x,1\nb,x,2\n")).status(), "--list-rows"));
  EXPECT_TRUE(FailsWith(LoadCatalogue("99999999999").status(), "from 1 to"));
}

}  // namespace
}  // namespace fedmc
