#include "node/model/model.h"

#include "node/input/id_index.h"

namespace fedmc {
namespace {

bool IsSound(const Model& model) {
  return model.shared.IsValid() && model.shared.u.rows() == model.row_ids.size() &&
         model.b.rows() == model.column_ids.size() && model.b.columns() == model.shared.width() &&
         AllFinite(model.b.cells());
}

bool AreDistinct(const Ids& ids) { return IdIndex(ids).size() == ids.size(); }

}  // namespace

void Model::Persist(Archive& archive) {
  archive.Field("run_id", run_id);
  archive.Field("method", method);
  archive.Field("row_ids", row_ids);
  archive.Field("column_ids", column_ids);
  archive.Field("shared", shared);
  archive.Field("b", b);
  archive.Field("field_order", field_order);
}

Status SaveModel(const Path& path, Model& model) {
  if (!IsSound(model)) return NumericalError("the model is not finite, so it was not saved");
  return SaveArchive(path, kModelFormat, [&](Archive& archive) { model.Persist(archive); });
}

StatusOr<Model> LoadModel(const Path& path) {
  Model model;
  RETURN_IF_ERROR(
      LoadArchive(path, kModelFormat, [&](Archive& archive) { model.Persist(archive); }));
  if (!IsSound(model) || model.row_ids.empty() || !AreDistinct(model.row_ids) ||
      !AreDistinct(model.column_ids)) {
    return InputError("cannot load {}: it is damaged", path.string());
  }
  return model;
}

}  // namespace fedmc
