// The names that people give to the fields of a long file.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace fedmc::node {

// For the row, the column and the value: the positions of the fields with the most telling name.
// One position settles a role; more leave it in doubt.
using NamedRoles = std::array<std::vector<size_t>, 3>;

NamedRoles FindNamedRoles(const std::vector<std::string>& header);
bool NamesRowAndColumn(const std::vector<std::string>& header);

// Whether a header's first cell reads as the label of a wide table's row ids.
bool IsCornerLabel(std::string_view name);

bool IsTimeLabel(std::string_view name);
// As in "user" or "customer_id".
bool IsPersonLabel(std::string_view name);
// As in "hotel_id", "parent_asin" or "patient".
bool IsIdLabel(std::string_view name);

// As in "timestamp" or "date": when something happened, whatever the field holds.
bool IsMomentLabel(std::string_view name);
// As in "timestamp" or "event_timestamp".
bool IsTimestampLabel(std::string_view name);
// As in "date" or "InvoiceDate".
bool IsDateLabel(std::string_view name);
// As in "release_date" or "birthday": a date of the item or the person, and not of the line.
bool IsAttributeDateLabel(std::string_view name);
// As in "time" or "created_at", which could also head durations.
bool MayBeMomentLabel(std::string_view name);
// As in "quantity" or "plays".
bool IsCountLabel(std::string_view name);
// As in "order_id" or "InvoiceNo": what a line is part of.
bool IsReferenceLabel(std::string_view name);
// As in "store_id" or "storeId", but not "paid".
bool EndsInId(std::string_view name);
// As in "rating" or "stars": a later one replaces an earlier one.
bool IsRatingLabel(std::string_view name);
// As in "event_type": what kind of interaction a line is.
bool IsEventLabel(std::string_view name);
// As in "title" or "category": words about an item.
bool IsDescriptionLabel(std::string_view name);

// As in "RECORD" or "#": a logger's count of its lines.
bool IsCounterLabel(std::string_view name);
// As in "parameter" or "analyte": which quantity a line has.
bool IsQuantityLabel(std::string_view name);
// As in "state" or "Sample Measurement": a value, though too loosely to settle a header by itself.
bool MayBeValueLabel(std::string_view name);
// As in "StockCode" or "Site Num".
bool IsCodeLabel(std::string_view name);

// As in "ResponseId" or "patient": whom a table's line is about.
bool IsRespondentLabel(std::string_view name);
// As in "Progress": what a survey tool notes beside the answers.
bool IsAboutAResponse(std::string_view name);

enum class TimePart { kNone, kYear, kMonth, kDay, kDayOfYear, kHour, kMinute };
TimePart TimePartOf(std::string_view name);

// Whether it labels the line numbers that pandas and R put first.
bool IsIndexLabel(std::string_view name);

}  // namespace fedmc::node
