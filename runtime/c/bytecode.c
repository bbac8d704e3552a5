/* Reading a function's bytecode. */

#include "lopnames.h"

typedef struct Outline {
  int instructions, constants, upvalues, children, parameters, registers, is_vararg, first_line;
  /* Null if the debug information was stripped. */
  const TString *source;
} Outline;

Outline quintet_outline(const Proto *p) {
  return (Outline){
    p->sizecode, p->sizek, p->sizeupvalues, p->sizep, p->numparams, p->maxstacksize, p->is_vararg, p->linedefined,
    p->sizelineinfo > 0 ? p->source : NULL,
  };
}

/* Every way to read an instruction's bits. Its opcode says which of them apply. */
typedef struct Fields {
  int opcode, a, b, c, k, signed_b, signed_c, bx, signed_bx, jump, ax, sets_a, line;
} Fields;

Fields quintet_instruction(const Proto *p, int pc) {
  Instruction i = p->code[pc];
  int b = getarg(i, POS_B, SIZE_B), c = getarg(i, POS_C, SIZE_C), bx = getarg(i, POS_Bx, SIZE_Bx);
  return (Fields){
    GET_OPCODE(i), GETARG_A(i), b, c, getarg(i, POS_k, 1), sC2int(b), sC2int(c), bx, bx - OFFSET_sBx,
    getarg(i, POS_sJ, SIZE_sJ) - OFFSET_sJ, getarg(i, POS_Ax, SIZE_Ax),
    GET_OPCODE(i) < NUM_OPCODES && testAMode(GET_OPCODE(i)), luaG_getfuncline(p, pc),
  };
}

/* Null past the last. */
const char *quintet_opcode_name(int opcode) {
  return opnames[opcode];
}

Words quintet_constant(const Proto *p, int index) {
  return words_of(&p->k[index]);
}

Proto *quintet_child(const Proto *p, int index) {
  return p->p[index];
}

typedef struct Capture {
  const TString *name;
  int is_local, index;
} Capture;

Capture quintet_capture(const Proto *p, int index) {
  return (Capture){p->upvalues[index].name, p->upvalues[index].instack, p->upvalues[index].idx};
}

Proto *quintet_prototype(const LClosure *closure) {
  return closure->p;
}

void quintet_set_translation(Proto *p, int translation, LClosure *only_closure) {
  p->translation = translation;
  p->only_closure = only_closure;
}

int quintet_translation(const LClosure *closure) {
  const Proto *p = closure->p;
  return p->only_closure == NULL || p->only_closure == closure ? p->translation : 0;
}
