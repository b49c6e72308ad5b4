" Colours for scripts and goals. From Neovim 0.9 on, the server refines them.
if exists("b:current_syntax")
  finish
endif

syntax match dslpItem /^\s*\zs\<\(theorem\|refute\|pred\|import\|data\|fun\|program\|proc\|record\|tactic\|proof\|qed\)\>/
syntax keyword dslpKeyword by with match end forall exists not and or if then else fi while do od
syntax keyword dslpKeyword invariant decreases returns total assert assume skip dispose cons new alloc using
syntax keyword dslpConstant true false emp nil bot
syntax keyword dslpSorry sorry
syntax match dslpNumber /\<\d\+\>/
syntax match dslpOperator /[-+*\/%<>=!~|&↦↪∗−∧∨¬→↔≡∀∃⊢≠≤≥]\|:=\|::/
syntax region dslpString start=/"/ end=/"/ oneline
syntax match dslpComment +//.*+ contains=@Spell
syntax region dslpComment start=+/\*+ end=+\*/+ contains=@Spell

highlight default link dslpItem Statement
highlight default link dslpKeyword Keyword
highlight default link dslpConstant Constant
highlight default link dslpSorry Todo
highlight default link dslpNumber Number
highlight default link dslpOperator Operator
highlight default link dslpString String
highlight default link dslpComment Comment

let b:current_syntax = "dslp"
