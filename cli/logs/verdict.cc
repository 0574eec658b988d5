#include "cli/logs/verdict.h"

#include <algorithm>
#include <map>

#include "common/base/text.h"

namespace fedmc {
namespace {

// A smaller share of an error is not worth the name.
constexpr double kLeastGain = 0.005;

std::optional<double> Latest(const RunLog& log, const char* key) {
  for (auto round = log.rounds().rbegin(); round != log.rounds().rend(); ++round) {
    if (const auto value = NumberAt(*round, key)) return value;
  }
  return std::nullopt;
}

// Of a finished node: its own error in the round that scored the search's choice.
std::optional<double> ErrorOfChoice(const RunLog& log) {
  const auto chosen = NumberAt(log.summary(), "chosen_round");
  for (auto round = log.rounds().rbegin(); chosen && round != log.rounds().rend(); ++round) {
    if (NumberAt(*round, "round") == chosen) return NumberAt(*round, "holdout_rmse");
  }
  return std::nullopt;
}

std::string Ending(const RunLog& log) {
  const Json& summary = log.summary();
  const std::string rounds = Count(log.rounds().size(), "round");
  if (summary.is_null()) {
    if (log.live()) return fmt::format("Still running, after {}.", rounds);
    if (const Json* failure = log.failure())
      return fmt::format("Unfinished after {}: {}.", rounds, TextAt(*failure, "message"));
    for (const Json& event : log.events()) {
      if (TextAt(event, "event") == "fragile")
        return fmt::format("Unfinished after {}, and not running. {}.", rounds,
                           TextAt(event, "message"));
    }
    return fmt::format(
        "Unfinished after {}, and not running. Start the same command again to go on.", rounds);
  }
  if (summary.contains("node"))
    return fmt::format("Node {} answered {} and saved its model.", TextAt(summary, "node"), rounds);
  const std::string reason = TextAt(summary, "stop_reason");
  if (reason == "withheld")
    return fmt::format("Ended after {} with no shared model: each node has fitted its own entries.",
                       rounds);
  const std::string how = reason == "converged" ? "Converged"
                          : reason == "budget"
                              ? "Spent its privacy budget early, on a repeated round, and stopped"
                          : reason == "no_progress" ? "Stopped when the loss would fall no further,"
                          : reason == "iterations"  ? "Ran its planned iterations, and stopped"
                                                    : "Did not converge: --max-rounds stopped it";
  return fmt::format("{} after {} in {}, at rank {:g} and lambda {:.4g} ({}).", how, rounds,
                     ShowSeconds(NumberAt(summary, "fit_seconds").value_or(0)),
                     NumberAt(summary, "rank").value_or(0), NumberAt(summary, "lambda").value_or(0),
                     TextAt(summary, "method"));
}

std::string Accuracy(const RunLog& log) {
  const auto train = Latest(log, "train_rmse");
  const bool units = log.summary().contains("holdout_in_spreads");
  const auto chosen = NumberAt(log.summary(), units ? "holdout_in_spreads" : "holdout_rmse");
  const auto offsets =
      NumberAt(log.summary(), units ? "offsets_holdout_in_spreads" : "offsets_holdout_rmse");
  const auto interpolated = NumberAt(
      log.summary(), units ? "interpolation_holdout_in_spreads" : "interpolation_holdout_rmse");
  if (chosen && offsets && interpolated) {
    return fmt::format(
        "On held-out entries shaped like the real gaps, the RMSE is {:.5g}{}, against {:.5g} for "
        "interpolation and {:.5g} for the offsets alone: {}.",
        *chosen, units ? " standard deviations" : "", *interpolated, *offsets,
        *chosen < (1 - kLeastGain) * *interpolated
            ? fmt::format("the model removed {:.1f}% of interpolation's error",
                          100 * (1 - *chosen / *interpolated))
            : "the model is no better than interpolation");
  }
  if (chosen && offsets) {
    const double gain = *offsets > 0 ? 1 - *chosen / *offsets : 0;
    return fmt::format("{} RMSE is {:.5g}{}, against {:.5g} for the offsets alone: {}.",
                       TextAt(log.summary(), "search_criterion") == "gcv"
                           ? "With too few entries to hold out, the estimated"
                           : "Held-out",
                       *chosen, units ? " standard deviations" : "", *offsets,
                       gain < kLeastGain
                           ? "low rank hardly helped"
                           : fmt::format("low rank removed {:.1f}% of the error", 100 * gain));
  }
  if (chosen && log.summary().contains("warm_start")) {
    return fmt::format(
        "It started warm, and its held-out RMSE of {:.5g}{} has not drifted from the last "
        "search's.",
        *chosen, units ? " standard deviations" : "");
  }
  if (!train) return "";
  if (log.summary().contains("epsilon"))
    return fmt::format("RMSE on the fitted entries is {:.5g}.", *train);
  if (const auto own = ErrorOfChoice(log)) {
    return fmt::format(
        "On this node's held-out entries, the chosen candidate's RMSE was {:.5g}. On its fitted "
        "entries, the final RMSE is {:.5g}.",
        *own, *train);
  }
  if (const auto holdout = Latest(log, "holdout_rmse")) {
    // In a finished run, the latest candidate need not be the one that was kept.
    return log.summary().is_null()
               ? fmt::format("The latest RMSE is {:.5g} on fitted and {:.5g} on held-out entries.",
                             *train, *holdout)
               : fmt::format(
                     "RMSE on the fitted entries is {:.5g}. The center's log has the "
                     "chosen candidate's held-out error.",
                     *train);
  }
  if (const std::string earlier = TextAt(log.summary(), "warm_start"); !earlier.empty()) {
    return fmt::format(
        "RMSE on the fitted entries is {:.5g}. It started warm from run {}, and held nothing out; "
        "`fedmc evaluate` measures it on other entries.",
        *train, Printable(earlier.substr(0, 8)));
  }
  return fmt::format(
      "RMSE on the fitted entries is {:.5g}. Nothing was held out; `fedmc evaluate` measures it on "
      "others.",
      *train);
}

std::string Lists(const RunLog& log) {
  const Json& summary = log.summary();
  const bool own = summary.contains("node");
  const Json holdout = own ? summary.value("holdout", Json::object()) : Json();
  const auto ndcg = own ? NumberAt(holdout, "ndcg") : NumberAt(summary, "holdout_ndcg");
  const auto popular =
      own ? NumberAt(holdout, "popular_ndcg") : NumberAt(summary, "popular_holdout_ndcg");
  const double columns =
      (own ? NumberAt(holdout, "columns") : NumberAt(summary, "holdout_columns")).value_or(0);
  if (ndcg && popular && columns > 0) {
    return fmt::format(
        "On the held-out entries of {}{}, NDCG@10 is {:.4f}, against {:.4f} for the most popular "
        "rows: the "
        "lists are {}.",
        Count(static_cast<uint64_t>(columns), "column"), own ? " of this node" : "", *ndcg,
        *popular, (1 - kLeastGain) * *ndcg > *popular ? "better" : "no better");
  }
  if (TextAt(summary, "task") == "ranking")
    return "The task is ranking. No lists were scored; `fedmc evaluate` scores them on other "
           "entries.";
  const auto latest = summary.is_null() ? Latest(log, "holdout_ndcg") : std::nullopt;
  return latest ? fmt::format("The latest candidate's held-out NDCG@10 is {:.4f}.", *latest) : "";
}

std::string Treatments(const RunLog& log) {
  std::vector<std::string> sentences;
  if (const std::string side = TextAt(log.summary(), "scale"); side == "rows" || side == "columns")
    sentences.push_back(fmt::format("The {} each have their own scale.", side));
  if (log.summary().contains("time") && log.summary()["time"] == true) {
    const auto period = NumberAt(log.summary(), "period");
    sentences.push_back(fmt::format(
        "It uses the order of the rows{}.",
        period ? fmt::format(", and allows for a season of {:.0f} rows", *period) : ""));
  }
  if (TextAt(log.summary(), "transform") == "log")
    sentences.emplace_back("These errors are those of log(1 + value).");
  return Join(sentences, " ");
}

std::string Withheld(const RunLog& log) {
  const Json& summary = log.summary();
  const double rows = NumberAt(summary, "withheld_rows").value_or(0);
  if (rows == 0) return "";
  return fmt::format(
      "{:.0f} of {} rows, with {:.0f} entries, were withheld: they have entries in fewer "
      "than {:.0f} columns (min_row_columns).",
      rows, summary.contains("node") ? "this node's" : "the",
      NumberAt(summary, "withheld_entries").value_or(0),
      NumberAt(summary, "min_row_columns").value_or(0));
}

std::string Privacy(const RunLog& log) {
  const Json& summary = log.summary();
  const auto epsilon = NumberAt(summary, "epsilon");
  if (!epsilon) return "";
  const auto total = NumberAt(summary, "total_epsilon");
  return fmt::format(
      "Each column has differential privacy, at epsilon {} and delta {}. {}", *epsilon,
      NumberAt(summary, "delta").value_or(0),
      total
          ? fmt::format("Over all its runs, this node has spent epsilon {}.", *total)
          : "No error was sent; a node measures it with `fedmc evaluate` or `fedmc gain --test`.");
}

// Of a finished node.
std::string Benefit(const RunLog& log) {
  if (!log.summary().contains("node")) return "";
  const Json holdout = log.summary().value("holdout", Json::object());
  if (NumberAt(holdout, "columns").value_or(0) > 0)
    return "`fedmc gain` tells whether joining helped.";
  const auto model = NumberAt(holdout, "model_error");
  const auto means = NumberAt(holdout, "means_error");
  if (!model || !means || NumberAt(holdout, "entries").value_or(0) == 0)
    return "`fedmc gain` with --test FILE tells whether joining helped.";
  const bool is_private = log.summary().contains("epsilon");
  const std::string figures = fmt::format(
      "{}, {:.4g} against {:.4g}{}",
      is_private ? "with each entry left out in turn" : "on its held-out entries", *model, *means,
      holdout.value("in_spreads", Json()) == true ? " standard deviations" : "");
  const auto judge = [&](double other) {
    return *model < (1 - kLeastGain) * other ? "better" : "no better";
  };
  const auto interpolated = NumberAt(holdout, "interpolation_error");
  return fmt::format(
      "The model is {} than this node's own means: {}.{} `fedmc gain`{} tells whether joining "
      "helped.",
      judge(*means), figures,
      interpolated ? fmt::format(" It is {} than interpolation, which has {:.4g} there.",
                                 judge(*interpolated), *interpolated)
                   : "",
      is_private ? " with --test FILE" : "");
}

// The nodes' warnings about their data. A fit can end well on data that is not what it seems.
std::string Doubts(const RunLog& log) {
  static const std::map<std::string, std::string> kDoubts{
      {"bad_data", "its file is not fit to use"},
      {"worse_model", "the new model is worse than the one in use"},
      {"few_shared_rows", "some of its rows are not shared"},
      {"far_values", "its values are far from the others'"},
      {"mixed_units", "its values may be in several units"},
      {"sentinel", "a number seems to mark missing values"},
      {"outside_range", "some values are outside --value-range"},
      {"skipped", "some entries are outside the catalogue"},
      {"outliers", "it has outliers"},
      {"no_values", "its entries have no values to predict"},
      {"negative_fills", "some fills are negative"}};
  std::vector<std::string> parts;
  for (const auto& [node, events] : log.node_events()) {
    std::vector<std::string> doubts;
    for (const Json& event : events) {
      const auto doubt = kDoubts.find(TextAt(event, "event"));
      if (doubt != kDoubts.end() && std::ranges::count(doubts, doubt->second) == 0)
        doubts.push_back(doubt->second);
    }
    if (!doubts.empty())
      parts.push_back(fmt::format("{} warned that {}", node, Join(doubts, ", and that ")));
  }
  return parts.empty() ? ""
                       : fmt::format("Check the data: {}. A node's own log has the details.",
                                     JoinFirst(parts, "; "));
}

std::string Slowest(const RunLog& log) {
  const std::vector<NodeTotals> nodes = TotalsByNode(log.rounds());
  if (nodes.size() < 2) return "";
  return fmt::format("The slowest node was {}: {} to answer in all{}. The fastest, {}, took {}.",
                     nodes.front().name, ShowSeconds(nodes.front().answer_seconds),
                     nodes.front().compute_seconds > 0
                         ? ", " + ShowSeconds(nodes.front().compute_seconds) + " of it computing"
                         : "",
                     nodes.back().name, ShowSeconds(nodes.back().answer_seconds));
}

std::string Incidents(const RunLog& log) {
  static const std::map<std::string, std::string> kNouns{{"lost", "lost connection"},
                                                         {"retry", "repeated round"},
                                                         {"resumed", "resume"},
                                                         {"dropped", "dropped node"},
                                                         {"refused", "refusal"},
                                                         {"rejected", "rejected connection"},
                                                         {"undelivered", "missed delivery"}};
  std::map<std::string, uint64_t> counts;
  for (const Json& event : log.events()) {
    if (const auto noun = kNouns.find(TextAt(event, "event")); noun != kNouns.end())
      ++counts[noun->second];
  }
  std::vector<std::string> parts;
  for (const auto& [noun, count] : counts) parts.push_back(Count(count, noun));
  return parts.empty() ? "" : fmt::format("Along the way: {}.", Join(parts));
}

std::string Traffic(const RunLog& log) {
  double up = 0;
  double down = 0;
  for (const Json& round : log.rounds()) {
    up += NumberAt(round, "bytes_up").value_or(0);
    down += NumberAt(round, "bytes_down").value_or(0);
  }
  const auto masked = log.summary().find("secure_aggregation");
  return fmt::format("{} went up to the center{}, and {} came down.", ShowBytes(up),
                     masked == log.summary().end() ? ""
                     : *masked == true             ? ", masked"
                                                   : ", not masked",
                     ShowBytes(down));
}

std::string Advice(const RunLog& log) {
  const std::string reason = TextAt(log.summary(), "stop_reason");
  const bool inexact = Latest(log, "train_rmse").value_or(0) >
                       1e-9 * NumberAt(log.summary(), "value_scale").value_or(1);
  if (reason != "max_rounds" && !(reason == "no_progress" && inexact)) return "";
  if (TextAt(log.summary(), "method") != "accelerated") {
    return "Try --method accelerated, which copes with uneven and ill-conditioned data; or more "
           "--max-rounds, and a smaller --step if the error rose.";
  }
  if (reason == "no_progress")
    return "If the error is too high, try --lambda auto and --rank auto.";
  return "Try more --max-rounds, or a looser --tolerance. With a given --lambda, a larger one "
         "converges sooner.";
}

}  // namespace

std::vector<std::string> Verdict(const RunLog& log) {
  std::vector<std::string> sentences{Ending(log),   Accuracy(log),  Lists(log),   Treatments(log),
                                     Withheld(log), Privacy(log),   Benefit(log), Doubts(log),
                                     Slowest(log),  Incidents(log), Traffic(log), Advice(log)};
  std::erase(sentences, "");
  return sentences;
}

}  // namespace fedmc
