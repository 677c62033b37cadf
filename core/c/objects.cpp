// Reading, converting and locking objects.
#include "boundary.h"
#include "ibeet/consent_messages.h"

using namespace ibeet;
using namespace ibeet::c;

namespace {

Kind known_kind(int number) {
  const auto kind = static_cast<Kind>(number);
  if (number != static_cast<int>(kind) || kind_name(kind).empty())
    throw Error(ErrorCode::invalid_argument, "there is no such kind of object");
  return kind;
}

template <class... Objects>
void validate_as_one_of(Kind kind, ByteView bytes) {
  if (((kind != Objects::kKind) && ...))
    throw Error(ErrorCode::unsupported, "the C interface does not read a " + std::string(kind_name(kind)));
  ((kind == Objects::kKind ? static_cast<void>(Objects::from_bytes(bytes)) : void()), ...);
}

void validate(Kind kind, ByteView bytes) {
  validate_as_one_of<Params, MasterKey, SecretKey, Trapdoor, ValueTrapdoor, Capsule, Ciphertext, Tag, TagKey,
                     LockedMasterKey, StudyKey, Study, WriterKey, LockedKey, RegistrarKey, Consent,
                     ConsentRequest>(kind, bytes);
}

Owner owner_of(ibeet_bytes bytes) {
  return kind_of(bytes) == Kind::trapdoor ? object<Trapdoor>(bytes).owner()
                                          : object<SecretKey>(bytes).owner();
}

std::optional<Label> label_of(ibeet_bytes bytes) {
  return kind_of(bytes) == Kind::value_trapdoor ? object<ValueTrapdoor>(bytes).label()
                                                : object<Ciphertext>(bytes).view().label();
}

std::unique_ptr<ibeet_buffer> get(int what, ibeet_bytes bytes) {
  const Kind kind = kind_of(bytes);
  switch (what) {
    case IBEET_GET_ID:
      if (kind == Kind::params) return buffer_of(object<Params>(bytes).authority());
      if (kind == Kind::study_key) return buffer_of(object<StudyKey>(bytes).id());
      if (kind == Kind::ciphertext) return buffer_of(object<Ciphertext>(bytes).view().capsule_id());
      return buffer_of(object<Capsule>(bytes).id());
    case IBEET_GET_RECIPIENT:
      if (kind == Kind::capsule) return buffer_of(object<Capsule>(bytes).recipient());
      if (kind == Kind::value_trapdoor) return buffer_of(object<ValueTrapdoor>(bytes).recipient());
      return buffer_of(owner_of(bytes).recipient);
    case IBEET_GET_IDENTITY:
      return buffer_of(bytes_of(owner_of(bytes).identity));
    case IBEET_GET_PARAMS:
      if (kind == Kind::master_key) return buffer_of(object<MasterKey>(bytes).params().bytes());
      if (kind == Kind::registrar_key) return buffer_of(object<RegistrarKey>(bytes).params().bytes());
      return buffer_of(object<SecretKey>(bytes).params().bytes());
    case IBEET_GET_TRAPDOOR:
      return buffer_of(trapdoor1(object<SecretKey>(bytes)).expose_secret_bytes());
    case IBEET_GET_CAPSULE:
      return buffer_of(object<Ciphertext>(bytes).view().capsule().bytes());
    case IBEET_GET_SHARED:
      return buffer_of(to_shared(object<Ciphertext>(bytes)).bytes());
    case IBEET_GET_SCOPE_ID:
      if (const std::optional<Label> label = label_of(bytes)) return buffer_of(label->scope);
      return buffer_of({});
    case IBEET_GET_REGISTRAR_KEY:
      return buffer_of(registrar_key(object<MasterKey>(bytes)).expose_secret_bytes());
    default:
      throw Error(ErrorCode::invalid_argument, "ibeet_get knows no such thing");
  }
}

uint32_t get_number(int what, ibeet_bytes bytes) {
  switch (what) {
    case IBEET_NUMBER_IS_INLINE:
      return object<Ciphertext>(bytes).view().is_inline() ? 1 : 0;
    case IBEET_NUMBER_IS_KEYED:
      if (kind_of(bytes) == Kind::tag) return object<Tag>(bytes).is_keyed() ? 1 : 0;
      return object<Ciphertext>(bytes).view().has_keyed_tag() ? 1 : 0;
    case IBEET_NUMBER_PERIOD:
      return label_of(bytes).value_or(Label{}).period;
    case IBEET_NUMBER_TAG_KEY_ID:
      if (kind_of(bytes) == Kind::tag_key) return object<TagKey>(bytes).id();
      return std::optional<uint32_t>(object<Ciphertext>(bytes).view().tag_key_id()).value_or(UINT32_MAX);
    default:
      throw Error(ErrorCode::invalid_argument, "ibeet_get_number knows no such thing");
  }
}

}  // namespace

ibeet_error* ibeet_validate(int kind, ibeet_bytes object) try {
  validate(known_kind(kind), view(object));
  return nullptr;
} catch (...) {
  return current_error();
}

ibeet_error* ibeet_from_text(int kind, ibeet_bytes text, ibeet_buffer** object) {
  return give(object, [&] {
    const SecretBytes bytes = decode_text(known_kind(kind), text_of(view(text)));
    validate(known_kind(kind), bytes);
    return buffer_of(bytes);
  });
}

ibeet_error* ibeet_to_text(ibeet_bytes object, ibeet_buffer** text) {
  return give(text, [&] {
    validate(kind_of(object), view(object));
    return buffer_of(bytes_of(encode_text(view(object))));
  });
}

ibeet_error* ibeet_generate(int kind, ibeet_buffer** key) {
  return give(key, [kind] {
    if (kind == IBEET_TAG_KEY) return buffer_of(TagKey::generate().expose_secret_bytes());
    if (kind == IBEET_STUDY_KEY) return buffer_of(StudyKey::generate().expose_secret_bytes());
    if (kind == IBEET_WRITER_KEY) return buffer_of(WriterKey::generate().expose_secret_bytes());
    throw Error(ErrorCode::invalid_argument, "only a tag key, a study key or a writer key can be generated");
  });
}

ibeet_error* ibeet_get(int what, ibeet_bytes object, ibeet_buffer** result) {
  return give(result, [&] { return get(what, object); });
}

ibeet_error* ibeet_get_number(int what, ibeet_bytes object, uint32_t* number) try {
  if (number == nullptr) throw Error(ErrorCode::invalid_argument, "the pointer for the result is NULL");
  *number = 0;
  *number = get_number(what, object);
  return nullptr;
} catch (...) {
  return current_error();
}

ibeet_error* ibeet_scope_id(ibeet_bytes name, ibeet_buffer** id) {
  return give(id, [&] { return buffer_of(scope_id(text_of(view(name)))); });
}

ibeet_error* ibeet_recipient(ibeet_bytes params, ibeet_bytes identity, ibeet_buffer** id) {
  return give(id, [&] { return buffer_of(object<Params>(params).recipient(text_of(view(identity)))); });
}

ibeet_error* ibeet_to_inline(ibeet_bytes ciphertext, ibeet_bytes capsule, ibeet_buffer** result) {
  return give(result, [&] {
    return buffer_of(to_inline(object<Ciphertext>(ciphertext), object<Capsule>(capsule)).bytes());
  });
}

ibeet_error* ibeet_lock(ibeet_bytes key, ibeet_bytes passphrase, ibeet_buffer** locked) {
  return give(locked, [&] {
    if (kind_of(key) != Kind::master_key) {
      validate(kind_of(key), view(key));
      return buffer_of(Locker(text_of(view(passphrase))).lock_bytes(view(key)).bytes());
    }
    return buffer_of(LockedMasterKey::lock(object<MasterKey>(key), text_of(view(passphrase))).bytes());
  });
}

ibeet_error* ibeet_unlock(ibeet_bytes locked, ibeet_bytes passphrase, ibeet_buffer** key) {
  return give(key, [&] {
    if (kind_of(locked) == Kind::locked_key) {
      const SecretBytes bytes = Locker(text_of(view(passphrase))).unlock_bytes(object<LockedKey>(locked));
      validate(static_cast<Kind>(bytes[0]), bytes);
      return buffer_of(bytes);
    }
    return buffer_of(object<LockedMasterKey>(locked).unlock(text_of(view(passphrase))).expose_secret_bytes());
  });
}
