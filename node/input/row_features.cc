#include "node/input/row_features.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/feature_vectors.h"
#include "node/input/id_index.h"
#include "node/input/unpack.h"

namespace fedmc::node {
namespace {

// It only ever passes through memory, so it is not among the stored formats.
constexpr Format kFeaturesFormat{"features", 1};

void PersistFeatures(RowFeatures& features, Archive& archive) {
  archive.Field("row_ids", features.row_ids);
  const auto persist = [&](std::string_view name, SparseColumns& vectors) {
    archive.Group(name, [&] {
      archive.Field("starts", vectors.starts);
      archive.Field("rows", vectors.rows);
      archive.Field("values", vectors.values);
    });
    const std::vector<uint64_t>& starts = vectors.starts;
    // Every feature has an item, so there are no more features than items.
    if (starts.size() != features.row_ids.size() + 1 || !std::ranges::is_sorted(starts) ||
        starts.back() != vectors.entries() || vectors.rows.size() != vectors.entries() ||
        std::ranges::any_of(vectors.rows, [&](uint32_t i) { return i >= vectors.entries(); }) ||
        !AllFinite(vectors.values))
      archive.Reject(name);
  };
  persist("attributes", features.attributes);
  persist("words", features.words);
}

StatusOr<RowFeatures> ParseRowFeatures(const Path& path) {
  std::vector<std::string> warnings;
  ASSIGN_OR_RETURN(FeatureFields read, ReadFeatureFields(path, warnings));
  std::vector<TypedFeature> typed;
  std::vector<std::pair<std::string, std::string_view>> kinds;
  for (FeatureField& field : read.fields) {
    std::string label = field.name.empty() ? std::to_string(field.position) : field.name;
    typed.push_back(UnderstandField(std::move(field), warnings));
    kinds.emplace_back(std::move(label), kFeatureKindNames[typed.back().index()]);
  }
  const std::string name = NameOfInput(path);
  for (const std::string& warning : warnings) Warn("{}: {}", name, warning);
  const size_t rows = read.ids.size();
  RowFeatures features{std::move(read.ids), AttributeVectors(typed, rows), WordVectors(typed, rows),
                       std::move(kinds)};
  if (features.attributes.entries() + features.words.entries() > 0) return features;
  return InputError(
      "{}: no field can serve as a feature; after the row id it needs numbers or dates that vary, "
      "or categories or words that several rows share",
      name);
}

}  // namespace

StatusOr<RowFeatures> ReadRowFeatures(const Path& path) {
  if (!IsArchive(path)) return ParseRowFeatures(path);
  RowFeatures features;
  RETURN_IF_ERROR(LoadArchive(path, kFeaturesFormat,
                              [&](Archive& archive) { PersistFeatures(features, archive); }));
  return features;
}

size_t CountDescribed(const RowFeatures& features, const Ids& rows) {
  return rows.size() - std::ranges::count(IdIndex(features.row_ids).FindAll(rows), kUnknownId);
}

StatusOr<RowFeatures> ReadRowFeaturesFor(const Path& path, const Ids& rows) {
  ASSIGN_OR_RETURN(RowFeatures features, ReadRowFeatures(path));
  if (IsArchive(path)) return features;
  const size_t described = CountDescribed(features, rows);
  // A file may well describe only the new rows, or a far larger catalogue.
  if (2 * described < std::min(rows.size(), features.row_ids.size())) {
    Warn(
        "{}: {} of its {} among the data's rows; its first field must hold row ids such as {}, and "
        "starts with {}",
        NameOfInput(path).string(), described == 0 ? "none" : fmt::format("only {}", described),
        Count(features.row_ids.size(), "id is", described > 1 ? "ids are" : "ids is"),
        Quote(rows[0]), Quote(features.row_ids[0]));
  }
  return features;
}

Status WriteRowFeatures(const File& file, RowFeatures& features) {
  return WriteArchive(file, kFeaturesFormat,
                      [&](Archive& archive) { PersistFeatures(features, archive); });
}

}  // namespace fedmc::node
