// A PKCS#11 module that forwards to a real one, and adds the faults that a software token can't
// show. faulty-module.js builds it, and sets its switches through the file MODULE.control.
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier): for dladdr
#include <dlfcn.h>
#include <fcntl.h>
#include <p11-kit/pkcs11.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

// faulty-module.js lists the same fields in the same order, and says what they mean.
static struct Control {
  atomic_long latency_us, hang, max_sessions, full_code, pin_tries, own_iv, extra_room, point_form;
  atomic_long disguise, fail_at, fail_times, fail_code, fail_late, kill, down, wedged, restart;
  atomic_long calls, failures, sessions, peak_sessions, objects, peak_objects;
  atomic_long logins, wrong_pins, finalizations;
  char fail_only[32], failed_in[32], target[1024];
} * c;

enum { kMaxObjects = 1 << 16 };

static CK_FUNCTION_LIST *real, forwarding;
static pthread_rwlock_t restarting = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static struct {
  CK_OBJECT_HANDLE object;
  CK_SESSION_HANDLE session;
} objects[kMaxObjects];

static void Raise(atomic_long* peak, long value) {
  if (value > *peak) *peak = value;
}

static void CountObject(CK_SESSION_HANDLE session, CK_ATTRIBUTE* attributes, CK_ULONG count,
                        CK_OBJECT_HANDLE object) {
  for (CK_ULONG i = 0; i < count; i++) {
    if (attributes[i].type == CKA_TOKEN && *(CK_BBOOL*)attributes[i].pValue) return;
  }
  pthread_mutex_lock(&ledger);
  objects[c->objects % kMaxObjects].object = object;
  objects[c->objects % kMaxObjects].session = session;
  Raise(&c->peak_objects, ++c->objects);
  pthread_mutex_unlock(&ledger);
}

static void ForgetObjects(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object) {
  pthread_mutex_lock(&ledger);
  for (long i = c->objects % kMaxObjects - 1; i >= 0; i--) {
    if (objects[i].session == session || objects[i].object == object) {
      objects[i] = objects[--c->objects % kMaxObjects];
    }
  }
  pthread_mutex_unlock(&ledger);
}

// The device starts afresh behind a module that says nothing, and numbers its handles from 1 again.
static void Restart(void) {
  CK_C_INITIALIZE_ARGS arguments = {.flags = CKF_OS_LOCKING_OK};
  pthread_rwlock_wrlock(&restarting);
  if (atomic_exchange(&c->restart, 0)) {
    real->C_Finalize(NULL);
    real->C_Initialize(&arguments);
    c->sessions = c->objects = 0;
  }
  pthread_rwlock_unlock(&restarting);
}

static int IsOneOf(const char* name, const char* names) {
  char word[40];
  snprintf(word, sizeof word, " %s ", name);
  return strstr(names, word) != NULL;
}

// Before each call. It gives the code to fail with, and says whether to forward the call anyway.
static CK_RV Enter(const char* name, int* forward) {
  if (c->latency_us) usleep(c->latency_us);
  while (c->hang) usleep(2000);
  if (c->restart) Restart();
  pthread_rwlock_rdlock(&restarting);
  *forward = 0;
  if (c->down && !IsOneOf(name, " C_Initialize C_Finalize ")) c->wedged = 2;
  // Level 1 answers by itself what needs no device, and so looks well until it is given work.
  const char* local = c->wedged == 1 ? " C_Initialize C_Finalize C_GetSlotList C_GetSlotInfo "
                                       "C_GetTokenInfo C_OpenSession C_CloseSession "
                                       "C_GetSessionInfo C_Login "
                                     : " C_Initialize C_Finalize ";
  if (c->wedged && !IsOneOf(name, local)) return CKR_DEVICE_ERROR;
  *forward = 1;
  if (c->fail_only[0] && strcmp(name, c->fail_only) != 0) return CKR_OK;
  const long number = ++c->calls;
  if (!c->fail_at || number < c->fail_at || number >= c->fail_at + c->fail_times) return CKR_OK;
  if (c->kill) _exit(137);
  c->failures++;
  snprintf(c->failed_in, sizeof c->failed_in, "%s", name);
  *forward = c->fail_late != 0;
  return c->fail_code;
}

// Defines the function `name`, whose work is the expression `call`, followed by `after` if it
// succeeded.
#define FORWARD(name, parameters, call, after)     \
  static CK_RV Forward_##name parameters {         \
    int forward;                                   \
    const CK_RV injected = Enter(#name, &forward); \
    const CK_RV rv = forward ? (call) : injected;  \
    if (forward && rv == CKR_OK) {                 \
      after;                                       \
    }                                              \
    pthread_rwlock_unlock(&restarting);            \
    return injected ? injected : rv;               \
  }
#define PLAIN(name, parameters, arguments) FORWARD(name, parameters, real->name arguments, )

typedef CK_SESSION_HANDLE Session;
typedef CK_OBJECT_HANDLE Object;

static CK_RV OpenSession(CK_SLOT_ID slot, CK_FLAGS flags, void* application, CK_NOTIFY notify,
                         Session* session) {
  const long count = ++c->sessions;
  const CK_RV rv = c->max_sessions && count > c->max_sessions
                       ? (CK_RV)c->full_code
                       : real->C_OpenSession(slot, flags, application, notify, session);
  if (rv == CKR_OK) Raise(&c->peak_sessions, count);
  if (rv != CKR_OK) c->sessions--;
  return rv;
}

static CK_RV Login(Session session, CK_USER_TYPE user, CK_UTF8CHAR* pin, CK_ULONG length) {
  c->logins++;
  if (c->pin_tries && c->wrong_pins >= c->pin_tries) return CKR_PIN_LOCKED;
  const CK_RV rv = real->C_Login(session, user, pin, length);
  if (rv == CKR_PIN_INCORRECT) c->wrong_pins++;
  if (rv == CKR_OK) c->wrong_pins = 0;
  return rv;
}

static void Describe(CK_TOKEN_INFO* token) {
  const long left = c->pin_tries - c->wrong_pins;
  if (c->pin_tries && left <= 1)
    token->flags |= left == 1 ? CKF_USER_PIN_FINAL_TRY : CKF_USER_PIN_LOCKED;
  if (c->disguise) memcpy(token->manufacturerID, "Unknown", 7);
}

// disguise: 1 is a token of an unknown maker, 2 has no AES either, and 3 no raw RSA.
static void HideMechanisms(CK_MECHANISM_TYPE* list, CK_ULONG* count) {
  for (CK_ULONG i = *count; list != NULL && i-- > 0;) {
    const int aes =
        (list[i] >= CKM_AES_KEY_GEN && list[i] <= CKM_AES_GCM) || list[i] >= CKM_AES_KEY_WRAP;
    if ((c->disguise == 2 && aes) || (c->disguise == 3 && list[i] == CKM_RSA_X_509)) {
      list[i] = list[--*count];
    }
  }
}

// own_iv: 1 overwrites the IV, 2 also refuses one that is not blank, and 3 takes only a blank one
// and uses it as it is.
static CK_RV EncryptInit(Session session, CK_MECHANISM* mechanism, Object key) {
  if (c->own_iv && mechanism->mechanism == CKM_AES_GCM) {
    CK_GCM_PARAMS* gcm = mechanism->pParameter;
    for (CK_ULONG i = 0; c->own_iv > 1 && i < gcm->ulIvLen; i++) {
      if (gcm->pIv[i] != 0) return CKR_MECHANISM_PARAM_INVALID;
    }
    if (c->own_iv < 3 && getrandom(gcm->pIv, gcm->ulIvLen, 0) < 0) return CKR_GENERAL_ERROR;
  }
  return real->C_EncryptInit(session, mechanism, key);
}

static CK_RV DecryptInit(Session session, CK_MECHANISM* mechanism, Object key) {
  const CK_GCM_PARAMS* gcm = mechanism->mechanism == CKM_AES_GCM ? mechanism->pParameter : NULL;
  if (gcm && gcm->ulIvBits != 8 * gcm->ulIvLen) return CKR_MECHANISM_PARAM_INVALID;
  return real->C_DecryptInit(session, mechanism, key);
}

// extra_room: wants that much more than it writes. If that is odd, it also ends the operation.
static CK_RV Encrypt(Session session, CK_BYTE* in, CK_ULONG length, CK_BYTE* out, CK_ULONG* room) {
  const CK_ULONG wanted = length + c->extra_room;
  if (!c->extra_room || *room >= wanted) return real->C_Encrypt(session, in, length, out, room);
  if (c->extra_room % 2) real->C_Encrypt(session, in, length, out, room);
  *room = wanted;
  return CKR_BUFFER_TOO_SMALL;
}

// point_form: 1 takes a short point out of its OCTET STRING, and 2 makes that a BIT STRING.
static CK_RV GetAttributes(Session session, Object object, CK_ATTRIBUTE* list, CK_ULONG count) {
  const CK_RV rv = real->C_GetAttributeValue(session, object, list, count);
  for (CK_ATTRIBUTE* a = list; c->point_form && a < list + count; a++) {
    if (a->type != CKA_EC_POINT || a->ulValueLen == CK_UNAVAILABLE_INFORMATION) continue;
    CK_BYTE* point = a->pValue;
    if (point == NULL) {
      a->ulValueLen++;
    } else if (c->point_form == 1) {
      memmove(point, point + 2, a->ulValueLen -= 2);
    } else {
      memmove(point + 3, point + 2, a->ulValueLen++ - 2);
      point[0] = 0x03, point[1]++, point[2] = 0;
    }
  }
  return rv;
}

// clang-format off
#define FUNCTIONS                                                                                  \
  PLAIN(C_Initialize, (void* a), (a))                                                              \
  FORWARD(C_Finalize, (void* a), real->C_Finalize(a),                                              \
          c->finalizations++; c->sessions = 0; c->objects = 0; c->wedged = 0)                      \
  PLAIN(C_GetInfo, (CK_INFO* i), (i))                                                              \
  PLAIN(C_GetSlotList, (CK_BBOOL p, CK_SLOT_ID* l, CK_ULONG* n), (p, l, n))                        \
  PLAIN(C_GetSlotInfo, (CK_SLOT_ID s, CK_SLOT_INFO* i), (s, i))                                    \
  FORWARD(C_GetTokenInfo, (CK_SLOT_ID s, CK_TOKEN_INFO* i), real->C_GetTokenInfo(s, i),            \
          Describe(i))                                                                             \
  FORWARD(C_GetMechanismList, (CK_SLOT_ID s, CK_MECHANISM_TYPE* l, CK_ULONG* n),                   \
          real->C_GetMechanismList(s, l, n), HideMechanisms(l, n))                                 \
  PLAIN(C_GetMechanismInfo, (CK_SLOT_ID s, CK_MECHANISM_TYPE t, CK_MECHANISM_INFO* i), (s, t, i))  \
  FORWARD(C_OpenSession, (CK_SLOT_ID s, CK_FLAGS f, void* a, CK_NOTIFY n, Session* o),             \
          OpenSession(s, f, a, n, o), )                                                            \
  FORWARD(C_CloseSession, (Session s), real->C_CloseSession(s),                                    \
          c->sessions--; ForgetObjects(s, 0))                                                      \
  PLAIN(C_GetSessionInfo, (Session s, CK_SESSION_INFO* i), (s, i))                                 \
  FORWARD(C_Login, (Session s, CK_USER_TYPE u, CK_UTF8CHAR* p, CK_ULONG n), Login(s, u, p, n), )   \
  FORWARD(C_CreateObject, (Session s, CK_ATTRIBUTE* t, CK_ULONG n, Object* o),                     \
          real->C_CreateObject(s, t, n, o), CountObject(s, t, n, *o))                              \
  FORWARD(C_DestroyObject, (Session s, Object o), real->C_DestroyObject(s, o),                     \
          ForgetObjects(0, o))                                                                     \
  FORWARD(C_GetAttributeValue, (Session s, Object o, CK_ATTRIBUTE* t, CK_ULONG n),                 \
          GetAttributes(s, o, t, n), )                                                             \
  PLAIN(C_FindObjectsInit, (Session s, CK_ATTRIBUTE* t, CK_ULONG n), (s, t, n))                    \
  PLAIN(C_FindObjects, (Session s, Object* o, CK_ULONG m, CK_ULONG* n), (s, o, m, n))              \
  PLAIN(C_FindObjectsFinal, (Session s), (s))                                                      \
  FORWARD(C_EncryptInit, (Session s, CK_MECHANISM* m, Object k), EncryptInit(s, m, k), )           \
  FORWARD(C_Encrypt, (Session s, CK_BYTE* i, CK_ULONG l, CK_BYTE* o, CK_ULONG* n),                 \
          Encrypt(s, i, l, o, n), )                                                                \
  FORWARD(C_DecryptInit, (Session s, CK_MECHANISM* m, Object k), DecryptInit(s, m, k), )           \
  PLAIN(C_Decrypt, (Session s, CK_BYTE* i, CK_ULONG l, CK_BYTE* o, CK_ULONG* n), (s, i, l, o, n))  \
  PLAIN(C_SignInit, (Session s, CK_MECHANISM* m, Object k), (s, m, k))                             \
  PLAIN(C_Sign, (Session s, CK_BYTE* i, CK_ULONG l, CK_BYTE* o, CK_ULONG* n), (s, i, l, o, n))     \
  FORWARD(C_GenerateKey, (Session s, CK_MECHANISM* m, CK_ATTRIBUTE* t, CK_ULONG n, Object* o),     \
          real->C_GenerateKey(s, m, t, n, o), CountObject(s, t, n, *o))                            \
  FORWARD(C_GenerateKeyPair, (Session s, CK_MECHANISM* m, CK_ATTRIBUTE* t, CK_ULONG n,             \
                              CK_ATTRIBUTE* u, CK_ULONG l, Object* o, Object* p),                  \
          real->C_GenerateKeyPair(s, m, t, n, u, l, o, p),                                         \
          (CountObject(s, t, n, *o), CountObject(s, u, l, *p)))                                    \
  PLAIN(C_WrapKey, (Session s, CK_MECHANISM* m, Object w, Object k, CK_BYTE* o, CK_ULONG* n),      \
        (s, m, w, k, o, n))                                                                        \
  FORWARD(C_UnwrapKey, (Session s, CK_MECHANISM* m, Object k, CK_BYTE* i, CK_ULONG l,              \
                        CK_ATTRIBUTE* t, CK_ULONG n, Object* o),                                   \
          real->C_UnwrapKey(s, m, k, i, l, t, n, o), CountObject(s, t, n, *o))                     \
  FORWARD(C_DeriveKey, (Session s, CK_MECHANISM* m, Object k, CK_ATTRIBUTE* t, CK_ULONG n,         \
                        Object* o),                                                                \
          real->C_DeriveKey(s, m, k, t, n, o), CountObject(s, t, n, *o))
// clang-format on

FUNCTIONS

CK_RV C_GetFunctionList(CK_FUNCTION_LIST** list) {
  *list = &forwarding;
  if (real != NULL) return CKR_OK;
  Dl_info self;
  char path[4096];
  dladdr(&forwarding, &self);
  snprintf(path, sizeof path, "%s.control", self.dli_fname);
  c = mmap(NULL, sizeof *c, PROT_READ | PROT_WRITE, MAP_SHARED, open(path, O_RDWR), 0);
  void* library = c == MAP_FAILED ? NULL : dlopen(c->target, RTLD_NOW);
  if (library == NULL) return CKR_GENERAL_ERROR;
  ((CK_C_GetFunctionList)dlsym(library, "C_GetFunctionList"))(&real);
  forwarding = *real;
#undef FORWARD
#define FORWARD(name, parameters, call, after) forwarding.name = Forward_##name;
  FUNCTIONS
  return CKR_OK;
}
