#pragma once

#include <string>
#include <vector>

#include "cli/output/csv_writer.h"
#include "common/files/json_file.h"
#include "node/lists/recommender.h"

namespace fedmc::cli {

enum class ListFormat {
  kPredictions,  // row,column,prediction
  kWithBasis,    // row,column,prediction,basis
  kRanks,        // column,rank,row,score
  kJson,         // an array, with an object for each list on a line of its own
};

// As `recommend --json` has each list, and as `similar --json` prints.
Json ListAsJson(const Json& column, const node::RowList& list, const Ids& row_ids,
                bool with_reasons);
Json SimilarAsJson(uint32_t row, const std::vector<node::ScoredRow>& nearest, const Ids& row_ids);

// Streams lists to stdout.
class ListWriter {
 public:
  // Both lists of ids must outlive the writer. A line of CSV ends in a field for each of `reasons`.
  ListWriter(ListFormat format, const Ids& row_ids, const Ids& column_ids, size_t reasons,
             bool spreadsheet);

  // `column` is a place in `column_ids`. False once writing has failed.
  bool Write(size_t column, const node::RowList& list);
  Status Close();

 private:
  void WriteJson(size_t column, const node::RowList& list);
  const std::string& RowField(uint32_t row);

  ListFormat format_;
  const Ids& row_ids_;
  const Ids& column_ids_;
  size_t reasons_;
  IdFormatter fields_;
  std::vector<std::string> row_fields_;  // of the rows that have been written
  CsvWriter out_;
  bool first_ = true;
};

}  // namespace fedmc::cli
