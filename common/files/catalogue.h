// The row catalogue: the ids, in order, that the parties agree on before a run.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "common/files/file.h"

namespace fedmc {

using Ids = std::vector<std::string>;

// "1" to `count`.
Ids NumberedIds(size_t count);

// The `rows` setting under which each run finds its catalogue.
inline constexpr std::string_view kAutoRows = "auto";

// Whether a `rows` setting is a count, not a file.
bool IsRowCount(std::string_view rows);

// `rows` is a count, or a text file with an id on each line, in CSV quotes if it needs them.
StatusOr<Ids> LoadCatalogue(const std::string& rows);

// The ids of such a file, which here may repeat some or have none.
StatusOr<Ids> LoadIdList(const Path& path);

// The text of a file that LoadCatalogue reads back as `ids`.
std::string CatalogueText(const Ids& ids);

// `text` as a CSV field: quoted if a reader could otherwise change it.
std::string CsvField(std::string_view text);

// The number of an id that is not among some Ids.
inline constexpr uint32_t kUnknownId = UINT32_MAX;

}  // namespace fedmc
