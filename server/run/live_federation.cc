#include "server/run/live_federation.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/bytes.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/exchange/digest.h"
#include "common/files/npy.h"
#include "common/files/run_folder.h"
#include "common/privacy/accountant.h"
#include "common/privacy/ledger.h"
#include "common/tls/crypto.h"
#include "common/wire/codec.h"
#include "methods/fit.h"
#include "server/run/round_log.h"
#include "server/run/waiting_changes.h"
#include "server/transport/cohort.h"

namespace fedmc::server {
namespace {

Matrix FactorsOf(const SharedModel& model) {
  return model.offsets ? Resized(model.u, model.u.rows(), model.rank()) : model.u;
}

Status Uncounted() {
  return WithReason(Reason::kCohortChanged,
                    absl::UnavailableError("the cohort has changed since the count"));
}

}  // namespace

LiveFederation::LiveFederation(const Parts& parts)
    : parts_(parts),
      journal_(*this, Path(parts.config.out) / kJournalFolder, parts.state.bookmark),
      seconds_before_(parts.state.fit_seconds) {}

StatusOr<Sums> LiveFederation::Sum(const Request& request, const methods::RoundNote& note) {
  if (!request.model.IsValid() || !AllFinite(request.probe().cells()) ||
      !AllFinite(request.mixing().cells())) {
    return NumericalError(
        "the model stopped being finite after round {}; lower --step, or raise --lambda",
        parts_.state.rounds);
  }
  RETURN_IF_ERROR(RequireOf(parts_.cohort, request.Features()));
  if (request.model.KeepsFreedMemory()) RetainAllFreedMemory();
  while (round() < parts_.config.job.max_rounds) {
    RETURN_IF_ERROR(CheckpointIsDue() ? Checkpoint() : FlushRound());
    if (journal_.unwritten_bytes() > kMostUnwrittenBytes) RETURN_IF_ERROR(journal_.Spill());
    const std::optional<Request> narrowed = parts_.state.last_count.Narrowed(request);
    StatusOr<std::optional<Sums>> answer = Exchange(narrowed ? *narrowed : request, note);
    if (HasReason(answer.status(), Reason::kCohortChanged)) {
      RETURN_IF_ERROR(
          Exchange(CountRequest((narrowed ? *narrowed : request).model), {"count"}).status());
      continue;
    }
    ASSIGN_OR_RETURN(std::optional<Sums> sums, std::move(answer));
    if (sums) return *std::move(sums);
    parts_.events.Record(
        Severity::kInfo, "rescaled", parts_.state.rounds, "",
        fmt::format("the sums of round {} did not suit their fixed-point scale; asking again",
                    parts_.state.rounds));
  }
  return methods::OutOfRounds();
}

bool LiveFederation::Offers(Feature feature) const {
  return parts_.cohort.Offers(OnTheWire(feature));
}

// Empty if the scale was wrong.
StatusOr<std::optional<Sums>> LiveFederation::Exchange(const Request& request,
                                                       const methods::RoundNote& note) {
  RunState& state = parts_.state;
  const Stopwatch round_clock;
  RoundLabel label{0, state.rounds + 1, std::string(note.phase)};
  label.waiting = state.waiting;
  label.progress = forecast_.progress();
  parts_.cohort.SetProgress(note.phase, state.rounds);
  Sums sums = ZeroSums(request, request.SharedRows());
  size_t request_bytes = 0;
  const auto ask = [&](uint64_t attempt, size_t nodes,
                       const Agreement& agreement) -> StatusOr<Cohort::Question> {
    if (!state.last_count.Covers(request, nodes)) return Uncounted();
    if (const NoisyTerms* terms = request.noisy_terms())
      RETURN_IF_ERROR(Charge(request, terms->multiplier, agreement.noise_context));
    label.attempt = attempt;
    label.units =
        state.scales.UnitsFor(request, nodes, agreement.features.contains(v1::PACKED_NUMBERS),
                              agreement.features.contains(v1::COMPACT_ROUNDS));
    if (std::exchange(generation_, agreement.generation) != agreement.generation) history_ = {};
    Cohort::Question question{EncodeRound(label, request, agreement, &history_),
                              WordCount(sums, label.units), ScalarWordCount(label.units)};
    request_bytes = TransmissionBytes(question.transmission);
    return question;
  };
  ASSIGN_OR_RETURN(const Tally tally, parts_.cohort.Exchange(ask));
  const size_t nodes = tally.timings().size();
  if (!state.waiting.empty()) RETURN_IF_ERROR(NoteSummedRun(parts_.config, state.identity.run_id));
  ASSIGN_OR_RETURN(const Peaks peaks, Decode(tally.total(), label.units, nodes, sums));
  const bool usable = state.scales.Accept(request, label.units, peaks, sums);
  sums.rows = request.model.withholding.Widened(std::move(sums.rows));

  RoundRecord& record = unlogged_.emplace();
  record.round = ++state.rounds;
  record.phase = usable ? note.phase : "rescale";
  record.seconds = round_clock.Seconds();
  record.elapsed_seconds = state.fit_seconds = seconds_before_ + clock_.Seconds();
  record.rank = std::max(request.model.rank(), note.rank);
  record.lambda = note.lambda;
  record.step = note.step;
  if (const double weight = request.model.ranking.unobserved; weight > 0)
    record.unobserved_weight = weight;
  if (const NoisyTerms* terms = request.noisy_terms()) record.noise_multiplier = terms->multiplier;
  record.nodes = tally.timings();
  state.bytes_up += record.bytes_up = tally.bytes();
  state.bytes_down += record.bytes_down = request_bytes * nodes;
  parts_.cohort.SetProgress(note.phase, state.rounds);
  if (!usable) return std::optional<Sums>();
  if (request.Is<CountAsk>()) state.last_count.Learn(request, sums);
  NoteColumns(request.Is<CountAsk, CensusAsk>() ? sums.columns : request.model.columns,
              request.model.rank());
  if (request.Is<GradientAsk, HeldGradientAsk>()) Describe(request, sums, record);
  if (kListedColumns.Of(sums) > 0) record.holdout_ndcg = PerList(kNdcg, sums);
  if (parts_.config.run.keep_iterates) RETURN_IF_ERROR(KeepIterate(request));
  return std::optional(std::move(sums));
}

// The nodes pay for every draw of noise that they are asked for, whether or not its total arrives.
// This keeps the same account, so that a repeat ends the fit early and no node has to refuse.
Status LiveFederation::Charge(const Request& request, double multiplier,
                              std::string_view noise_context) const {
  const CenterConfig& config = parts_.config;
  const std::string id = Hex(Sha256(
      {BytesOf(DigestOf(request)), BytesOf(round()), BytesOf(config.min_nodes), noise_context}));
  ASSIGN_OR_RETURN(Ledger ledger, Ledger::Open(Path(config.out) / kLedgerFile));
  if (ledger.Has(id)) return OkStatus();
  if (ledger.Cost() + CostOf(multiplier) > BudgetOf(config.job.epsilon, config.job.Delta()))
    return methods::OutOfRounds();
  return ledger.Add({parts_.state.identity.run_id, id, multiplier});
}

void LiveFederation::NoteColumns(double columns, size_t rank) {
  const auto warning = WarnOfFewColumns(columns, rank);
  if (warning && parts_.config.warn_of_few_columns && !std::exchange(warned_of_columns_, true))
    Warn("few_columns", *warning);
}

void LiveFederation::Describe(const Request& request, const Sums& sums, RoundRecord& record) {
  // At the ranks of lists, the turn of U would also cost a third of a round.
  if (!request.model.facts().has_rmse) return;
  if (sums.entries > 0)
    record.train_rmse = parts_.state.train_rmse = TrainRmse(request.model, sums);
  if (sums.test_entries > 0) record.holdout_rmse = TestRmse(request.model, sums);
  const auto earlier =
      std::exchange(last_factors_, std::make_shared<Matrix>(FactorsOf(request.model)));
  const size_t cells = last_factors_->size();
  if (cells == 0 || earlier == nullptr || earlier->size() != cells) return;
  // Only the log needs it, so another core can work on it while the method takes its step.
  constexpr size_t kCellsWorthAThread = 1U << 15U;
  subspace_change_ =
      std::async(cells < kCellsWorthAThread ? std::launch::deferred
                                            : std::launch::async | std::launch::deferred,
                 [earlier, now = last_factors_] { return SubspaceDistance(*earlier, *now); });
}

Status LiveFederation::KeepIterate(const Request& request) const {
  const Matrix iterate = request.Is<PowerAsk>() && request.model.rank() == 0
                             ? request.probe()
                             : FactorsOf(request.model);
  return iterate.empty() ? OkStatus()
                         : SaveIterate(parts_.config.out, parts_.state.rounds, iterate);
}

void LiveFederation::Report(double loss, double gradient_norm) {
  if (!unlogged_) return;
  unlogged_->loss = loss;
  unlogged_->gradient_norm = gradient_norm;
}

void LiveFederation::Remark(std::string_view event, const std::string& message, Severity severity) {
  parts_.events.Record(severity, event, round(), "", message);
}

Status LiveFederation::FlushRound() {
  if (!unlogged_) return OkStatus();
  if (subspace_change_.valid()) unlogged_->subspace_change = subspace_change_.get();
  if (parts_.metrics != nullptr) parts_.metrics->Observe(*unlogged_);
  const JobOptions& job = parts_.config.job;
  const Bookmark& kept = journal_.bookmark();
  forecast_.Observe(*unlogged_,
                    methods::MethodOf(job, kept.snapshot).Outlook(job, kept.snapshot, kept.round),
                    round() - kept.round, job.max_rounds - round());
  RETURN_IF_ERROR(LogRound(parts_.round_log, *unlogged_, forecast_.progress()));
  unlogged_.reset();
  return OkStatus();
}

bool LiveFederation::CheckpointIsDue() const {
  const double interval = parts_.config.run.checkpoint_interval;
  return since_checkpoint_.Seconds() >=
         (interval >= 0 ? interval : std::max(1.0, 40 * checkpoint_seconds_));
}

Status LiveFederation::Checkpoint() {
  const Stopwatch cost;
  RETURN_IF_ERROR(FlushRound());
  // The log reaches the disk first, so a checkpoint never counts a round that the log lacks.
  RETURN_IF_ERROR(parts_.round_log.file().Sync());
  parts_.state.log_bytes = parts_.round_log.file().Size();
  parts_.state.identity.roster = parts_.cohort.roster();
  ASSIGN_OR_RETURN(parts_.state.bookmark, journal_.Write());
  RETURN_IF_ERROR(SaveCheckpoint(parts_.config.out, parts_.state));
  checkpoint_seconds_ = cost.Seconds();
  since_checkpoint_ = {};
  return OkStatus();
}

Status RequireOf(Cohort& cohort, const std::vector<Feature>& features) {
  for (const Feature feature : features) RETURN_IF_ERROR(cohort.Require(OnTheWire(feature)));
  return OkStatus();
}

}  // namespace fedmc::server
