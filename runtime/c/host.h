/* What Lua's own files must know of the host. */

/* A part of each `global_State`. In a state that the engine did not make it changes nothing. */
typedef struct Host {
  /* Another thread may set this word at any moment. */
  const uint32_t *attention;
  /* Null until a run takes the state over. */
  const struct Guard *guard;
  int uses_script_heap;
} Host;

static const uint32_t no_attention = 0;
#define new_host() ((Host){&no_attention, NULL, quintet_is_making_state()})
#define host_of(L) (&G(L)->host)

#define poll_host(L) (l_unlikely(__atomic_load_n(host_of(L)->attention, __ATOMIC_RELAXED)) ? set_hook(L) : (void)0)

#define reallocate(g, block, old_size, size) \
  ((g)->host.uses_script_heap ? quintet_reallocate(block, old_size, size) : (g)->frealloc((g)->ud, block, old_size, size))

/* `snprintf` takes several times as long. */
#undef lua_integer2str
#define lua_integer2str(buffer, size, integer) quintet_write_integer(buffer, integer)

struct lua_State;
struct lua_Debug;
struct global_State;
struct CallInfo;
struct Proto;
struct LClosure;

typedef void (*Protected)(struct lua_State *L, void *data);

static void set_hook(struct lua_State *L);
static void mark_host_roots(struct global_State *g);
static void note_no_memory(struct lua_State *L);
static void note_chunk(struct lua_State *L, struct Proto *main);
static void *resize_buffer(void *thread, void *block, size_t old_size, size_t size);
static void push_place_of_level(struct lua_State *L, int level);
static void note_failed_call(struct lua_State *L, int status, Protected function, const struct CallInfo *base);

/* These are written in Rust, in `../src/lua/guard.rs`. */
int quintet_is_making_state(void);
void *quintet_reallocate(void *block, size_t old_size, size_t size);
int quintet_write_integer(char *buffer, long long integer);
void quintet_hook(struct lua_State *L, struct lua_Debug *event);
void quintet_no_memory(const struct Guard *guard, struct lua_State *L);
void quintet_chunk_loaded(const struct Guard *guard, struct Proto *main);
void quintet_mark_roots(const struct Guard *guard, struct global_State *g);
struct LClosure *quintet_translated_caller(const struct Guard *guard, size_t index, int *pc);

/* And these in `../src/lua/stack.rs`. */
void quintet_note_lua_frame(const struct Guard *guard, struct Proto *function, int line);
void quintet_note_library_frame(const struct Guard *guard, struct Proto *caller, const char *name);
