if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_,39,192-214,216-246,248-255

syntax keyword whileConditional if then else fi endif
syntax keyword whileRepeat while do od done
syntax keyword whileStatement skip print break continue return begin end
syntax keyword whileCheck assert assume
syntax keyword whileDeclaration function array let in
syntax keyword whileWordOperator and or not mod div
syntax keyword whileBoolean true false
syntax keyword whileInput readInt
syntax keyword whileTodo contained TODO FIXME

syntax match whileOperator /::\==\|[-+*/\\%=<>!~←⟵≔≠≤≥⩽⩾≦≧∧∨¬∼−–×∗⋆·⋅÷∕]\|&&\|||/
syntax match whileFunction /\<\K\k*\ze\s*(/
syntax match whileInput /?\|\<\%(input\|rand\)\ze\s*(/
syntax match whileLabel /\<\K\k*\ze\s*:\%(:\==\|\s*int\>\)\@!/
syntax match whileNumber /\<\d\+\>\|∞/
syntax match whileLabel /\<[Ll]ine\s\+\d\+\|ℓ[0-9₀-₉]\+\|\<\d\+\ze:=\@!\|{\d\+}\|\]\@1<=\%(\^{\=\w\+}\=\|[0-9⁰¹²³⁴-⁹]\+\)\|[⓪①-⑳❶-➓•]/

" These words are keywords only where they could not be names.
syntax match whileRepeat /\<\%(endwhile\|wend\|WHILE\|DO\|OD\|END\|ENDWHILE\)\>\%(\s*[:=←≔[]\)\@!/
syntax match whileConditional /\%(\S\@1<!ﬁ\k\@!\|\<\%(IF\|THEN\|ELSE\|FI\|ENDIF\)\>\)\%(\s*[:=←≔[]\)\@!/
syntax match whileStatement /\%(^\s*\|then\s\+\)\@<=\%(fail\|abort\|halt\)\ze\s*\%(;\|$\|fi\|end\)\|\<SKIP\>/
syntax match whileStatement /\<\%(output\|write\|read\|havoc\)\ze\s\+\%(\%(and\|or\|mod\|div\|then\|else\|do\|od\|fi\|in\)\>\)\@![[:keyword:](]/
syntax match whileDeclaration /\<\%(var\|int\)\ze\s\+\%(\%(and\|or\|mod\|div\|then\|else\|do\|od\|fi\|in\)\>\)\@!\K/

syntax match whileDirective /pincer:\s*ignore/ contained
syntax match whileComment /\%(\/\/\|#\).*/ contains=whileTodo,whileDirective,@Spell
syntax region whileComment start=/\/\*/ end=/\*\// contains=whileTodo,whileDirective,@Spell
syntax region whileComment start=/(\*\ze\s\+\k/ end=/\*)/ contains=whileTodo,whileDirective,@Spell
syntax sync minlines=200

highlight default link whileConditional Conditional
highlight default link whileRepeat Repeat
highlight default link whileStatement Statement
highlight default link whileCheck Exception
highlight default link whileDeclaration Keyword
highlight default link whileWordOperator Keyword
highlight default link whileOperator Operator
highlight default link whileBoolean Boolean
highlight default link whileInput Special
highlight default link whileFunction Function
highlight default link whileLabel Label
highlight default link whileNumber Number
highlight default link whileTodo Todo
highlight default link whileDirective SpecialComment
highlight default link whileComment Comment

let b:current_syntax = 'while'
