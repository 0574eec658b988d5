#include "node/input/feature_vectors.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "node/input/id_index.h"
#include "node/input/words.h"

namespace fedmc::node {
namespace {

// Adds a column that says how often each of `terms` occurs.
void AppendTermCounts(std::vector<uint32_t> terms, SparseColumns& counts) {
  std::ranges::sort(terms);
  for (size_t i = 0; i < terms.size(); ++i) {
    if (i == 0 || terms[i] != terms[i - 1]) {
      counts.rows.push_back(terms[i]);
      counts.values.push_back(0);
    }
    ++counts.values.back();
  }
  counts.starts.push_back(counts.entries());
}

// Keeps the terms that from 2 to `most` rows have, as `holders` counts them, and numbers those.
SparseColumns KeepSharedTerms(const SparseColumns& terms, const std::vector<uint64_t>& holders,
                              uint64_t most) {
  std::vector<uint32_t> numbers;
  uint32_t next = 0;
  for (const uint64_t count : holders)
    numbers.push_back(count > 1 && count <= most ? next++ : kUnknownId);
  SparseColumns kept = terms.Filtered(
      [&](size_t /*row*/, uint64_t e) { return numbers[terms.rows[e]] != kUnknownId; });
  for (uint32_t& term : kept.rows) term = numbers[term];
  return kept;
}

SparseColumns OneHot(const CategoryFeature& feature) {
  IdIndex labels;
  SparseColumns hot;
  for (const std::vector<std::string>& own : feature.labels) {
    std::vector<uint32_t> numbers;
    for (const std::string& label : own) numbers.push_back(labels.Add(label));
    AppendTermCounts(std::move(numbers), hot);
  }
  std::ranges::fill(hot.values, 1);
  return KeepSharedTerms(hot, hot.RowCounts(labels.size()), hot.columns() - 1);
}

// Flags stay as they are. Other numbers become their ranks, spread evenly with a variance of 1.
SparseColumns FlagsOrRanks(const NumberFeature& feature) {
  std::vector<double> sorted = feature.numbers;
  std::erase_if(sorted, [](double number) { return std::isnan(number); });
  std::ranges::sort(sorted);
  const bool all_ones = std::cmp_equal(std::ranges::count(sorted, 1), feature.numbers.size());
  const bool flags = !all_ones && std::ranges::all_of(sorted, [](double number) {
    return number == 0 || number == 1;
  });
  const auto by_rank = [&](double number) {
    const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), number);
    const auto below = static_cast<double>(first - sorted.begin());
    const auto above = static_cast<double>(sorted.end() - last);
    return std::numbers::sqrt3 * (below - above) / static_cast<double>(sorted.size());
  };
  SparseColumns column;
  for (const double number : feature.numbers) {
    if (const double value = std::isnan(number) ? 0
                             : flags            ? number
                                                : by_rank(number);
        value != 0) {
      column.rows.push_back(0);
      column.values.push_back(value);
    }
    column.starts.push_back(column.entries());
  }
  return column;
}

double LengthOfVector(const SparseColumns& vectors, size_t row) {
  double squares = 0;
  for (uint64_t e = vectors.starts[row]; e < vectors.starts[row + 1]; ++e)
    squares += vectors.values[e] * vectors.values[e];
  return std::sqrt(squares);
}

}  // namespace

SparseColumns AttributeVectors(std::span<const TypedFeature> features, size_t rows) {
  std::vector<SparseColumns> blocks;
  uint32_t width = 0;
  for (const TypedFeature& feature : features) {
    SparseColumns block;
    if (const auto* numbers = std::get_if<NumberFeature>(&feature)) block = FlagsOrRanks(*numbers);
    if (const auto* labels = std::get_if<CategoryFeature>(&feature)) block = OneHot(*labels);
    if (block.entries() == 0) continue;
    for (uint32_t& number : block.rows) number += width;
    width = std::ranges::max(block.rows) + 1;
    blocks.push_back(std::move(block));
  }
  SparseColumns vectors;
  double longest = 0;
  for (size_t row = 0; row < rows; ++row) {
    for (const SparseColumns& block : blocks) {
      for (uint64_t e = block.starts[row]; e < block.starts[row + 1]; ++e) {
        vectors.rows.push_back(block.rows[e]);
        vectors.values.push_back(block.values[e]);
      }
    }
    vectors.starts.push_back(vectors.entries());
    longest = std::max(longest, LengthOfVector(vectors, row));
  }
  for (double& value : vectors.values) value /= longest;
  return vectors;
}

SparseColumns WordVectors(std::span<const TypedFeature> features, size_t rows) {
  IdIndex vocabulary;
  SparseColumns vectors;
  for (size_t row = 0; row < rows; ++row) {
    std::vector<uint32_t> words;
    for (const TypedFeature& feature : features) {
      const auto* text = std::get_if<TextFeature>(&feature);
      if (text == nullptr) continue;
      for (const std::string& word : WordsOf(text->texts[row]))
        words.push_back(vocabulary.Add(word));
    }
    AppendTermCounts(std::move(words), vectors);
  }
  const std::vector<uint64_t> holders = vectors.RowCounts(vocabulary.size());
  for (size_t row = 0; row < rows; ++row) {
    const auto [begin, end] = vectors.Column(row);
    for (uint64_t e = begin; e < end; ++e) {
      vectors.values[e] *= 1 + std::log(static_cast<double>(1 + rows) /
                                        static_cast<double>(1 + holders[vectors.rows[e]]));
    }
    const double length = LengthOfVector(vectors, row);
    for (uint64_t e = begin; e < end; ++e) vectors.values[e] /= length;
  }
  return KeepSharedTerms(vectors, holders, rows);
}

}  // namespace fedmc::node
